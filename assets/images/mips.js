/** Glass-brain maximum intensity projections. */

import { element, oncePerFrame } from "../core/dom.js";
import { Feed } from "../core/sources.js";
import { onStage } from "../core/stage.js";
import { watch } from "../core/view.js";
import { pick } from "./marks.js";
import { channels, Scale } from "./scales.js";
import { Bitmap, Viewport } from "./viewport.js";

const GHOST = [120, 130, 145, 90];
const REACH_PIXELS = 2;
const TICK_PX = 10;

const glass = new Feed("glass", undefined, ({ bounds, planes }) => ({
  bounds,
  planes: drawn(planes, (shade) => [150, 165, 185, 255 * shade]),
}));

/**
 * Draw a feed's projections into the `[data-mip]` elements of the card of the same name.
 * Each entry of the feed's `mips` has `planes`, perhaps `ghosts`, and perhaps its own `palette`
 * with a `legend`.
 */
export function addMips(card) {
  const feed = new Feed(card.id, () => onStage(card.id), prepare);
  const redraw = oncePerFrame(() => views.forEach(({ viewport, name }) => draw(viewport, feed.data?.mips[name])));
  const views = [...card.querySelectorAll("[data-mip]")].map((host) => {
    const [viewport, name] = [new Viewport(host, host.dataset.plane, redraw), host.dataset.mip];
    viewport.canvas.onclick = (event) => {
      const mip = feed.data?.mips[name];
      if (mip && viewport.bounds) pick(pointUnder(event, viewport, mip), mip.mark);
    };
    return { viewport, name };
  });
  feed.changed.on(() => {
    for (const host of card.querySelectorAll("[data-caption]")) {
      host.textContent = host.title = feed.data?.mips[host.dataset.caption]?.caption ?? "";
    }
    for (const host of card.querySelectorAll("[data-bar]")) {
      const mip = feed.data?.mips[host.dataset.bar];
      host.replaceChildren(...(mip?.legend ? legend(mip) : [mip?.scale?.bar() ?? ""]));
    }
    redraw();
  });
  glass.changed.on(redraw);
  watch(["x", "y", "z", "radiological"], redraw);
}

function legend({ legend: names, palette }) {
  return names.map((name, index) => {
    const swatch = element("i");
    swatch.style.background = palette[index];
    return element("p", { className: "legend" }, swatch, name);
  });
}

function prepare(content) {
  for (const mip of Object.values(content.mips)) {
    mip.scale &&= new Scale(mip.scale);
    const palette = mip.palette?.map((hex) => [...channels(hex), 255]);
    mip.planes = drawn(mip.planes, (value) => palette?.[value - 1] ?? mip.scale.colour(value));
    mip.ghosts &&= drawn(mip.ghosts, () => GHOST);
  }
  return content;
}

/** Give each projection a `canvas` with its picture. */
export function drawn(planes, colourOf) {
  for (const projection of Object.values(planes)) {
    const bitmap = new Bitmap(...projection.values.shape.toReversed());
    projection.values.forEach((value, pixel) => {
      if (!Number.isNaN(value)) bitmap.pixels.set(colourOf(value), 4 * pixel);
    });
    projection.canvas = bitmap.flush();
  }
  return planes;
}

function draw(viewport, mip) {
  viewport.bounds = glass.data?.bounds;
  if (!viewport.begin()) return;
  for (const planes of [glass.data.planes, mip?.ghosts, mip?.planes]) {
    const image = planes?.[viewport.plane];
    if (image) viewport.drawImage(image.canvas, image.origin_mm, image.step_mm, planes === glass.data.planes);
  }
  viewport.drawCrosshair(TICK_PX);
}

/** Give the voxel drawn nearest to the pointer, or else the point at the crosshair's depth. */
function pointUnder(event, viewport, mip) {
  const point = viewport.pointAt(event);
  const [across, up, through] = viewport.axes;
  let [best, nearest] = [point, REACH_PIXELS];
  for (const planes of [mip.planes, mip.ghosts].filter(Boolean)) {
    const { depth_mm: depths, origin_mm: origin, step_mm: step } = planes[viewport.plane];
    const [u, v] = [across, up].map((axis, n) => (point[axis] - origin[n]) / step[n]);
    depths.forEach((depth, pixel) => {
      const [i, j] = [pixel % depths.shape[1], Math.floor(pixel / depths.shape[1])];
      const distance = Math.hypot(i - u, j - v);
      if (Number.isNaN(depth) || distance >= nearest) return;
      nearest = distance;
      best = point.with(across, origin[0] + i * step[0]).with(up, origin[1] + j * step[1]).with(through, depth);
    });
  }
  return best;
}
