/** The axial, coronal and sagittal slices through the crosshair. */

import { clamp, element, numeral, oncePerFrame, setText } from "../core/dom.js";
import { Signal } from "../core/signal.js";
import { crosshair, watch } from "../core/view.js";
import { clock } from "../playback/clock.js";
import { anatomy, Cut } from "./cut.js";
import { marksChanged, moveCrosshair, outlines, pick } from "./marks.js";
import { overlayChanged } from "./overlay.js";
import { PLANES, Viewport } from "./viewport.js";

const SCROLL_MM = 2;
const MOST_ZOOM = 8;
const CLICK_WITHIN_PX = 4;

/** @type {Slice[]} */
export const slices = [];

/** Emitted when the slices have been drawn. */
export const slicesDrawn = new Signal();

/**
 * Things that live on the slices, such as ROIs. `draw(viewport)` paints one. `grab(viewport,
 * point)` may claim a drag by giving `{move(point), drop(point)}`.
 */
export const sliceLayers = [];

class Slice {
  /** @type {?Cut} */
  cut = null;
  #picture = null;

  constructor(host) {
    this.viewport = new Viewport(host, host.dataset.plane, redrawSlices);
    this.caption = element("span", { className: "caption" });
    host.append(this.caption);
    const { canvas } = this.viewport;
    canvas.onpointerdown = (event) => this.cut && this.#press(event);
    canvas.addEventListener("wheel", (event) => this.cut && this.#scroll(event), { passive: false });
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.ondblclick = () => {
      Object.assign(this.viewport, { zoom: 1, pan: [0, 0] });
      redrawSlices();
    };
  }

  draw() {
    const { viewport } = this;
    const through = viewport.axes[2];
    const depth = crosshair()[through];
    viewport.bounds = anatomy.data?.bounds;
    const context = viewport.begin();
    if (!anatomy.data) return this.#show(null);
    if (this.cut?.depth !== depth) this.cut = new Cut(viewport.plane, depth);
    const { cut } = this;
    cut.paint();
    if (!context) return undefined;
    drawMarks(viewport, cut);
    viewport.drawCrosshair();
    setText(this.caption, placeCaption(viewport.plane));
    return this.#show(cut);
  }

  /** The picture lies under the marks and CSS scales it, so a new frame redraws nothing else. */
  #show(cut) {
    const picture = cut?.bitmap.canvas;
    if (picture !== this.#picture) {
      this.#picture?.remove();
      this.#picture = picture;
      if (picture) this.viewport.host.append(Object.assign(picture, { className: "picture", ariaHidden: "true" }));
    }
    if (!picture) return;
    const corner = cut.origin.map((mm) => mm - cut.step / 2);
    picture.style.transform = this.viewport.matrix.translate(...corner).scale(cut.step);
  }

  #press(down) {
    const { viewport } = this;
    const { canvas } = viewport;
    const start = viewport.pointAt(down);
    const held = down.button ? this.#panning(start) : sliceLayers.map((layer) => layer.grab?.(viewport, start)).find(Boolean);
    let moved = false;
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (event) => {
      moved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > CLICK_WITHIN_PX;
      if (moved) (held?.move ?? moveCrosshair)(viewport.pointAt(event));
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => {
      canvas.onpointermove = canvas.onpointerup = canvas.onpointercancel = null;
      if (held) held.drop?.(viewport.pointAt(event));
      else if (!moved) pick(start);
    };
  }

  #panning(start) {
    const { viewport } = this;
    const move = (point) => {
      viewport.pan = viewport.pan.map((mm, n) => mm + start[viewport.axes[n]] - point[viewport.axes[n]]);
      redrawSlices();
    };
    return { move };
  }

  #scroll(event) {
    event.preventDefault();
    const { viewport } = this;
    if (event.ctrlKey || event.metaKey) {
      const anchor = this.#panning(viewport.pointAt(event));
      viewport.zoom = clamp(viewport.zoom * 1.2 ** -Math.sign(event.deltaY), 1, MOST_ZOOM);
      anchor.move(viewport.pointAt(event));
      if (viewport.zoom === 1) viewport.pan = [0, 0];
      return;
    }
    const axis = viewport.axes[2];
    const [low, high] = viewport.bounds.map((corner) => corner[axis]);
    const depth = crosshair()[axis] - SCROLL_MM * Math.sign(event.deltaY);
    moveCrosshair(crosshair().with(axis, clamp(depth, low, high)));
  }
}

/** Draw the slices before the next paint. */
export const redrawSlices = oncePerFrame(drawSlices);

/** Put the present frame into the slices, whose marks stay as they are. */
export function paintSlices() {
  for (const { cut } of slices) cut?.paint();
  slicesDrawn.emit();
}

function drawSlices() {
  for (const slice of slices) slice.draw();
  slicesDrawn.emit();
}

/** Create the slices, and keep them drawn. */
export function startSlices() {
  for (const host of document.querySelectorAll("#slices [data-plane]")) slices.push(new Slice(host));
  const cutAgain = () => {
    for (const slice of slices) slice.cut = null;
    redrawSlices();
  };
  anatomy.changed.on(cutAgain);
  watch(["grey_level", "grey_width"], cutAgain);
  watch(["x", "y", "z", "radiological"], redrawSlices);
  marksChanged.on(redrawSlices);
  // While playing, the clock is inside an animation frame already; waiting would halve the rate.
  overlayChanged.on(() => (clock.playing ? paintSlices() : redrawSlices()));
}

/** Draw a painted cut with its outlines and layers. `ink` may exchange the outlines' colours. */
export function drawCut(viewport, cut, ink) {
  viewport.drawImage(cut.bitmap.canvas, cut.origin, [cut.step, cut.step], true);
  drawMarks(viewport, cut, ink);
}

function drawMarks(viewport, cut, ink = (colour) => colour) {
  for (const { labels, colour, dash } of outlines()) {
    stroke(viewport.context, cut.outline(labels), viewport.matrix, { colour: ink(colour), dash });
  }
  for (const layer of sliceLayers) layer.draw(viewport);
}

/** Say where the crosshair puts a plane. */
export function placeCaption(plane) {
  const through = PLANES[plane][2];
  const depth = crosshair()[through];
  const side = through === 0 && depth ? (depth < 0 ? " (L)" : " (R)") : "";
  return `${"xyz"[through]} = ${numeral(depth)}${side}`;
}

function stroke(context, pathMm, matrix, { colour, dash }) {
  const path = new Path2D();
  path.addPath(pathMm, matrix);
  context.save();
  context.lineCap = dash.length ? "butt" : "square";
  context.setLineDash(dash);
  Object.assign(context, { strokeStyle: colour, lineWidth: 1.25 });
  context.stroke(path);
  context.restore();
}
