/** A canvas that shows one world plane. Slices and projections share it, and so their left. */

import { element, fitted } from "../core/dom.js";
import { config, crosshair, view } from "../core/view.js";

/** The world axes that run across, up and through each plane. */
export const PLANES = { sagittal: [1, 2, 0], coronal: [0, 2, 1], axial: [0, 1, 2] };

const SIDES = [
  ["L", "R"],
  ["P", "A"],
];
const GAP_PX = 5;

export class Viewport {
  width = 0;
  height = 0;
  zoom = 1;
  pan = [0, 0];
  /** The box in world mm that fills the canvas, as [lowest, highest] corners. */
  bounds = null;

  /** Add the canvas and its side labels to `host`; `redraw` is called when its size changes. */
  constructor(host, plane, redraw) {
    Object.assign(this, { host, plane, axes: PLANES[plane] });
    this.canvas = element("canvas", { role: "img", ariaLabel: `${plane} view` });
    this.sides = ["left", "right"].map((side) => element("span", { className: `side ${side}` }));
    host.append(this.canvas, ...this.sides);
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      redraw();
    }).observe(host);
  }

  /** +1 if the world axis grows to the right of the screen, −1 if to the left. */
  get direction() {
    return this.axes[0] === 0 && view.radiological ? -1 : 1;
  }

  /** The letters of the left and the right edge. */
  get sideNames() {
    const names = SIDES[this.axes[0]];
    return this.direction > 0 ? names : names.toReversed();
  }

  /** The map from (across, up) in mm to CSS pixels. */
  get matrix() {
    const [low, high] = this.bounds;
    const [across, up] = this.axes;
    const fit = Math.min(this.width / (high[across] - low[across]), this.height / (high[up] - low[up]));
    const centre = [across, up].map((axis, n) => (low[axis] + high[axis]) / 2 + this.pan[n]);
    return new DOMMatrix()
      .translate(this.width / 2, this.height / 2)
      .scale(this.direction * fit * this.zoom, -fit * this.zoom)
      .translate(-centre[0], -centre[1]);
  }

  /** Give the world point under the pointer, at the crosshair's depth. */
  pointAt({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    const { x, y } = this.matrix.inverse().transformPoint({ x: clientX - left, y: clientY - top });
    return crosshair().with(this.axes[0], x).with(this.axes[1], y);
  }

  /** Clear the canvas and label its sides. Gives null if there is nothing to draw on. */
  begin() {
    if (!this.width || !this.height) return null;
    this.context = fitted(this.canvas, this.width, this.height);
    const [left, right] = this.sideNames;
    if (this.sides[0].textContent !== left) [this.sides[0].textContent, this.sides[1].textContent] = [left, right];
    return this.bounds && this.context;
  }

  /** Draw an image whose pixel [0, 0] is centred on `origin`, with rows that run upward. */
  drawImage(image, origin, step, smooth) {
    const { context } = this;
    const { a, b, c, d, e, f } = this.matrix;
    context.save();
    context.transform(a, b, c, d, e, f);
    context.imageSmoothingEnabled = smooth;
    const corner = origin.map((mm, n) => mm - step[n] / 2);
    context.drawImage(image, ...corner, image.width * step[0], image.height * step[1]);
    context.restore();
  }

  /** Draw the crosshair, as lines across the view or as short ticks. */
  drawCrosshair(reach = Infinity) {
    const { context } = this;
    const [across, up] = this.axes.map((axis) => crosshair()[axis]);
    const { x, y } = this.matrix.transformPoint({ x: across, y: up });
    const far = Math.min(reach, this.zoom * (this.width + this.height));
    context.beginPath();
    for (const [dx, dy] of [[1, 0], [-1, 0], [0, 1], [0, -1]]) {
      context.moveTo(x + dx * GAP_PX, y + dy * GAP_PX);
      context.lineTo(x + dx * far, y + dy * far);
    }
    context.strokeStyle = config.colours.accent + (reach < Infinity ? "" : "80");
    context.lineWidth = 1;
    context.stroke();
  }
}

/** RGBA pixels that can be drawn like an image. */
export class Bitmap {
  constructor(width, height) {
    this.canvas = element("canvas", { width, height });
    this.image = new ImageData(width, height);
    this.pixels = this.image.data;
  }

  /** Copy the pixels to the canvas, and give it. */
  flush() {
    this.canvas.getContext("2d", { willReadFrequently: true }).putImageData(this.image, 0, 0);
    return this.canvas;
  }
}
