/** The arrays of the network in the 3-D view. */

import { Feed } from "../core/sources.js";
import { view, workspace } from "../core/view.js";
import { Frames } from "../playback/frames.js";

/** Tell whether the workspace shows the network. */
export const isWanted = () => workspace().layers.includes("network");

export const graph = new Feed("graph", isWanted, (content) => ({ ...content, weights: new Frames(content.weights) }));
export const exponents = new Feed("exponents", isWanted);
export const marks = new Feed("node-marks", isWanted);
export const nodeValues = new Feed("node-values", isWanted, (content) => ({
  ...content,
  frames: content.frames && new Frames(content.frames),
}));

/** Tell whether the network is wanted, and its feeds describe the same one. */
export function isReady() {
  if (!isWanted() || !graph.data || !marks.data) return false;
  return marks.data.marks.shape[0] === graph.data.sizes.length && marks.data.strong.length === graph.data.ends.shape[0];
}

/** The settings that change how nodes or edges are drawn, and need no request. */
export function lookOf(of) {
  return [...Object.keys(view).filter((name) => name.startsWith(`${of}_`)), "ghosts", "workspace"];
}

/** Give a function that tells whether its arguments differ from those of its last call. */
export function changes() {
  let last = null;
  return (...now) => {
    const differs = !last || now.some((value, index) => value !== last[index]);
    last = now;
    return differs;
  };
}
