/** The small parts that the ROIs' cards share. */

import { element, numeral } from "../core/dom.js";

/** Give a button with a sentence of help. */
export function button(text, title, onclick) {
  return element("button", { type: "button", title, onclick }, text);
}

/** Write a point for people to read. */
export function spell(point) {
  return point.map((mm) => numeral(mm, 0)).join(", ");
}
