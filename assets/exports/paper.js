/** The paper that figures are drawn on: its size, its inks, and the line under every figure. */

import { config, view } from "../core/view.js";
import { channels } from "../images/scales.js";
import { isSimulated } from "./files.js";

/** Figures are laid out in CSS pixels, so text of this size prints at 8 points. */
export const TEXT_PX = 10.67;
export const FONT = "Arial, Helvetica, sans-serif";
export const LINE_PX = 15;

const PX_PER_INCH = 96;
const MM_PER_INCH = 25.4;

/** What the user chose in the export menu. */
export const choices = { widthMm: 180, dpi: 300, caption: true, crosshair: false };

/** Give the figure's `width` in CSS pixels, and the picture's pixels in each of them as `scale`. */
export function printSize() {
  return { width: (choices.widthMm / MM_PER_INCH) * PX_PER_INCH, scale: choices.dpi / PX_PER_INCH };
}

/** Give the colour on paper for one of the screen's, written `#rrggbb` or `rgba(…)`. */
export function ink(colour) {
  const { inks } = config.paper;
  if (Object.hasOwn(inks, colour)) return inks[colour];
  const screen = Object.keys(inks).find((hex) => colour.startsWith(`rgba(${channels(hex).join()},`));
  return screen ? colour.replace(channels(screen).join(), channels(inks[screen]).join()) : colour;
}

/** Give the line under a card's figure. Only the label of simulated data cannot be turned off. */
export function footnote(card, moment = "") {
  const remarks = [...card.querySelectorAll("header .remark:not([data-caption])")].map(({ textContent }) => textContent);
  const whose = view.workspace === "cohort" ? [] : [view.subject, view.run];
  return {
    caption: choices.caption ? [...whose, ...remarks, moment].filter(Boolean).join(" · ") : "",
    label: isSimulated() ? "Simulated data" : "",
  };
}
