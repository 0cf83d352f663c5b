/** What is outlined on the images, and what a click on one of them selects. */

import { choose } from "../core/clicks.js";
import { Signal } from "../core/signal.js";
import { Feed } from "../core/sources.js";
import { resolved, update, view, watch } from "../core/view.js";
import { Volume } from "./volume.js";

const withVolume = (mark) => ({ ...mark, labels: new Volume(mark.labels) });

/** Each mark has a volume of `labels`; `choices[label]` are the settings that a click makes. */
const clusters = new Feed("outlines", undefined, (marks) => marks.map(withVolume));
export const regions = new Feed("regions", undefined, withVolume);
const selected = new Feed("selected", undefined, (marks) => marks.map(withVolume));

/** Emitted when other outlines are to be drawn. */
export const marksChanged = new Signal();

/** The marks to outline, bottom first, each with `labels`, `colour` and `dash`. */
export function outlines() {
  return [...(view.outlines ? (clusters.data ?? []) : []), ...selectionMarks()];
}

/** The marks of the selection. */
export function selectionMarks() {
  return view.selection ? (selected.data ?? []) : [];
}

/** Move the crosshair to a point in world mm. */
export function moveCrosshair(point) {
  update(atPoint(point));
}

/**
 * Move the crosshair to a point, and select what lies there.
 * @param {number[]} point
 * @param {string} [preferred] The name of the mark whose clusters come first.
 */
export function pick(point, preferred = view.slot) {
  const marks = {
    region: regions.data ? [regions.data] : [],
    cluster: (clusters.data ?? []).toSorted((a, b) => (b.name === preferred) - (a.name === preferred)),
    voxel: [],
  }[resolved("picks")];
  const found = marks.map((mark) => mark.choices[mark.labels.at(...point)]).find(Boolean);
  choose({ selection: "", ...found, ...atPoint(point) });
}

function atPoint(point) {
  const [x, y, z] = point.map((mm) => Number(mm.toFixed(1)));
  return { x, y, z };
}

for (const feed of [clusters, selected]) feed.changed.on(() => marksChanged.emit());
watch(["outlines", "selection"], () => marksChanged.emit());
