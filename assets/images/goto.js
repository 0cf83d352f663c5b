/** The field that goes to typed coordinates or to a region's name. */

import { element } from "../core/dom.js";
import { bindKeys } from "../core/keys.js";
import { update } from "../core/view.js";
import { regions } from "./marks.js";

const FARTHEST_MM = 2000;

/** Give the field. */
export function gotoField() {
  const names = element("datalist", { id: "region-names" });
  const input = element("input", { id: "goto", type: "search", placeholder: "Go to…", ariaLabel: "Go to" });
  input.title = "Type a region's name, or x y z in mm";
  input.setAttribute("list", names.id);
  input.oninput = () => input.setCustomValidity("");
  input.onchange = () => {
    const settings = destination(input.value.trim());
    if (settings) update(settings);
    else if (input.value) input.setCustomValidity("Type three numbers, or part of a region's name in the atlas.");
    if (!input.reportValidity()) return;
    input.value = "";
    input.blur();
  };
  regions.changed.on(() => {
    names.replaceChildren(...Object.keys(regions.data?.places ?? {}).map((value) => element("option", { value })));
  });
  bindKeys("/", "Go to a region or to coordinates", { "/": () => input.focus() });
  return element("span", {}, input, names);
}

function destination(text) {
  const numbers = text.replaceAll("−", "-").split(/[\s,;()[\]]+/).filter(Boolean).map(Number);
  if (numbers.length === 3 && numbers.every((mm) => Math.abs(mm) <= FARTHEST_MM)) {
    return { x: numbers[0], y: numbers[1], z: numbers[2] };
  }
  const [places, words] = [regions.data?.places ?? {}, text.toLowerCase().split(/\s+/)];
  const matches = Object.keys(places).filter((name) => words.every((word) => name.toLowerCase().includes(word)));
  return text ? places[matches.sort((a, b) => a.length - b.length)[0]] : null;
}
