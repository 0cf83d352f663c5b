/** A white canvas that a figure is drawn on, with text, colour bars and legends. */

import { element } from "../core/dom.js";
import { config } from "../core/view.js";
import { FONT, footnote, ink, LINE_PX, TEXT_PX } from "./paper.js";

export const MARGIN_PX = 4;

const RAMP_PX = 90;
const GAP_PX = 5;
const UNDER_RAMP = "#808080"; // where an overlay fades out, the anatomy shows

export class Sheet {
  /** `width` and `height` are in CSS pixels, each of which gets `scale` pixels of the picture. */
  constructor(width, height, scale) {
    Object.assign(this, { width, height, scale });
    this.canvas = element("canvas", { width: Math.round(width * scale), height: Math.round(height * scale) });
    this.context = this.canvas.getContext("2d", { willReadFrequently: true });
    this.context.scale(scale, scale);
    this.clear();
  }

  clear() {
    this.box(0, 0, this.width + 1, this.height + 1, "#ffffff");
  }

  box(x, y, width, height, colour) {
    this.context.fillStyle = colour;
    this.context.fillRect(x, y, width, height);
  }

  /** Write in the line whose top is `y`, cut short if it exceeds `room`, and give the width. */
  text(text, x, y, { align = "left", bold = false, halo = false, room = this.width, colour = config.paper.text } = {}) {
    const { context } = this;
    Object.assign(context, { font: `${bold ? "bold " : ""}${TEXT_PX}px ${FONT}`, textAlign: align, textBaseline: "middle" });
    Object.assign(context, { fillStyle: colour, strokeStyle: "#ffffff", lineWidth: 2.5, lineJoin: "round" });
    let shown = text;
    while (shown.length > 1 && context.measureText(shown).width > room) shown = `${shown.slice(0, -2)}…`;
    if (halo) context.strokeText(shown, x, y + LINE_PX / 2);
    context.fillText(shown, x, y + LINE_PX / 2);
    return context.measureText(shown).width;
  }

  /** Copy one of `keysIn`'s colour bars or legend entries so that it ends at `right`; give its left. */
  key(shown, y, right = this.width - MARGIN_PX) {
    let x = right;
    for (const part of [...shown.childNodes].toReversed()) {
      if (part.nodeName === "CANVAS") {
        x -= RAMP_PX;
        this.box(x, y + 3, RAMP_PX, LINE_PX - 6, UNDER_RAMP);
        this.context.drawImage(part, x, y + 3, RAMP_PX, LINE_PX - 6);
        Object.assign(this.context, { strokeStyle: config.paper.text, lineWidth: 0.5 });
        this.context.strokeRect(x, y + 3, RAMP_PX, LINE_PX - 6);
      } else if (part.nodeName === "I") {
        x -= LINE_PX - 6;
        this.box(x, y + 3, LINE_PX - 6, LINE_PX - 6, ink(hex(part.style.backgroundColor)));
      } else x -= this.text(part.textContent, x, y, { align: "right", room: x }) + (part.className === "title" ? 0 : 1);
      x -= GAP_PX;
    }
    return x;
  }

  /** Write a card's footnote in the last line. */
  sign(card, moment = "") {
    const { caption, label } = footnote(card, moment);
    const y = this.height - LINE_PX;
    const taken = this.text(label, this.width - MARGIN_PX, y, { align: "right", bold: true });
    this.text(caption, MARGIN_PX, y, { room: this.width - taken - 4 * MARGIN_PX });
  }
}

/** List the colour bars and legend entries that an element shows. */
export function keysIn(host) {
  return [...host.querySelectorAll(".colour-bar, .legend")].filter((key) => !key.closest("[hidden]"));
}

function hex(rgb) {
  return `#${(rgb.match(/\d+/g) ?? []).slice(0, 3).map((channel) => Number(channel).toString(16).padStart(2, "0")).join("")}`;
}
