/** ROIs on the slices, where they can be dragged. */

import { crosshair } from "../core/view.js";
import { redrawSlices, sliceLayers, slices } from "../images/slices.js";
import { dragOf, select } from "./edits.js";
import { centreOf, focused, rois, roisChanged } from "./set.js";

/** For each image ROI, what the slices trace its outline from, which they remember by identity. */
const placed = new WeakMap();

/** Draw the ROIs on the slices, and let them be dragged there. */
export function startOutlines() {
  sliceLayers.push({ draw, grab });
  roisChanged.on(redrawSlices);
}

function draw(viewport) {
  const selected = focused();
  for (const roi of rois().filter((each) => each.show)) {
    const cutThrough = section(roi, viewport);
    if (!cutThrough && roi !== selected) continue;
    const { context } = viewport;
    const path = new Path2D();
    path.addPath(cutThrough ?? disc(centreOf(roi), roi.radius, viewport), viewport.matrix);
    context.save();
    context.setLineDash(cutThrough ? [] : [3, 3]); // the selected ROI, seen from another depth
    Object.assign(context, { strokeStyle: "#000a", lineWidth: roi === selected ? 4.5 : 3, lineCap: cutThrough ? "round" : "butt" });
    context.stroke(path);
    Object.assign(context, { strokeStyle: roi.colour, lineWidth: roi === selected ? 2.5 : 1.5 });
    context.stroke(path);
    context.restore();
  }
}

function grab(viewport, point) {
  const under = rois().filter((roi) => roi.show && contains(roi, point));
  const roi = under.includes(focused()) ? focused() : under.toSorted((a, b) => a.radius - b.radius)[0];
  return roi && dragOf(roi, point, () => select(roi, point));
}

/** Give an ROI's border on a slice as a path in mm, or null if the slice misses it. */
function section(roi, viewport) {
  const [across, up, through] = viewport.axes;
  const [centre, [low, high]] = [centreOf(roi), roi.bounds];
  const off = crosshair()[through] - centre[through];
  if (off < low[through] || off > high[through]) return null;
  if (roi.kind === "sphere") return disc(centre, Math.sqrt(Math.max(0, roi.radius ** 2 - off ** 2)), viewport);
  if (roi.kind === "box") {
    const path = new Path2D();
    path.rect(centre[across] + low[across], centre[up] + low[up], roi.size[across], roi.size[up]);
    return path;
  }
  if (placed.get(roi)?.key !== String(centre)) {
    placed.set(roi, { key: String(centre), at: (x, y, z) => roi.image.at(x - centre[0], y - centre[1], z - centre[2]) });
  }
  return slices.find((slice) => slice.viewport.plane === viewport.plane).cut.outline(placed.get(roi));
}

function disc(centre, radius, { axes: [across, up] }) {
  const path = new Path2D();
  path.arc(centre[across], centre[up], radius, 0, 2 * Math.PI);
  return path;
}

function contains(roi, point) {
  const offset = centreOf(roi).map((mm, axis) => point[axis] - mm);
  if (roi.kind === "sphere") return Math.hypot(...offset) <= roi.radius;
  if (roi.kind === "box") return offset.every((mm, axis) => Math.abs(mm) <= roi.size[axis] / 2);
  return roi.image.at(...offset) !== 0;
}
