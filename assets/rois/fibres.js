/** The fibres through ROIs in the 3-D view, coloured by their direction. */

import { element } from "../core/dom.js";
import { isWanted, live } from "./set.js";

const DIRECTIONS = { "left–right": "#ff5959", "back–front": "#59ff59", "up–down": "#7d7dff" };

const SHADERS = {
  vertex: `
    uniform highp sampler2D uColours;
    varying vec3 vColour;
    void main() {
      vColour = 0.18 + 0.82 * item(uColours, gl_VertexID).rgb;
      gl_Position = clip(world());
    }`,
  fragment: `
    varying vec3 vColour;
    void main() { gl_FragData[0] = vec4(vColour, 1.0); }`,
};

const KEY = {
  bar() {
    const swatch = (colour) => Object.assign(element("i"), { style: `background: ${colour}` });
    const entries = Object.entries(DIRECTIONS).map(([text, colour]) => element("span", { className: "legend" }, swatch(colour), text));
    return element("div", { className: "colour-bar" }, element("span", { className: "title" }, "Fibres"), ...entries);
  },
};

/** Add the fibres to the scene. */
export async function addFibres(scene) {
  const layer = await scene.stage.layer("fibres", SHADERS);
  let loaded = null;
  scene.parts.push({
    prepare() {
      const bundles = isWanted() ? live.data?.fibres : null;
      const isShown = bundles?.some(({ points }) => points.length);
      layer.visible = isShown;
      scene.showBar("fibres", isShown ? KEY : null);
      if (isShown && loaded !== bundles) load(layer, (loaded = bundles));
    },
  });
}

/** Lay out each straight piece with its own two ends. */
function load(layer, bundles) {
  const count = bundles.reduce((sum, { points, offsets }) => sum + 2 * (points.length / 3 - offsets.length + 1), 0);
  const [ends, shades] = [new Float32Array(3 * count), new Uint8Array(3 * count)];
  let at = 0;
  for (const { points, offsets, colours } of bundles) {
    for (let fibre = 0; fibre < offsets.length - 1; fibre++) {
      for (let from = 3 * offsets[fibre]; from < 3 * (offsets[fibre + 1] - 1); from += 3) {
        for (let n = 0; n < 6; n++, at++) [ends[at], shades[at]] = [points[from + n], colours[from + n]];
      }
    }
  }
  layer.setGeometry("lines", ends);
  layer.setItems("uColours", shades, 3);
}
