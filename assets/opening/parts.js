/** Small parts that the dialog's screens share. */

import { element } from "../core/dom.js";

const UNITS = ["B", "kB", "MB", "GB", "TB"];

/** A button with some text. */
export function button(text, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, text);
}

/** A small cross that takes something away. */
export function cross(title, onclick) {
  return button("", onclick, { className: "icon close", title, ariaLabel: title });
}

/** A `div` of some class. Children that are absent are left out. */
export function box(className, ...children) {
  return element("div", { className }, ...children.filter(Boolean));
}

/** A list to pick from, given `[value, text]` pairs. */
export function picker(name, ariaLabel, pairs, value, pick) {
  const options = pairs.map(([key, text]) => new Option(text, key, false, String(key) === String(value ?? "")));
  return element("select", { name, ariaLabel, onchange: ({ target }) => pick(target.value) }, ...options);
}

/** Write a number of bytes for people to read. */
export function spellBytes(bytes) {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${UNITS[power]}`;
}
