/** What is coloured over the anatomy: the moving BOLD signal, or a still image from the server. */

import { clamp } from "../core/dom.js";
import { Signal } from "../core/signal.js";
import { Feed } from "../core/sources.js";
import { view, watch } from "../core/view.js";
import { clock } from "../playback/clock.js";
import { bold, boldNow } from "../playback/frames.js";
import { Scale } from "./scales.js";
import { Sampler, Volume } from "./volume.js";

const still = new Feed(
  "still",
  () => !["bold", "none"].includes(view.overlay),
  (content) => ({ ...content, rows: new Volume(content.rows) }),
);

/** Emitted when painting would give another picture. */
export const overlayChanged = new Signal();

/** Emitted when the colour scale is another. */
export const scaleChanged = new Signal();

/** @type {?{rows: Volume, values: () => Float32Array, scale: Scale, smooth: boolean}} */
let current = null;

/** The overlay's colour scale, or undefined while there is no overlay. */
export function overlayScale() {
  return current?.scale;
}

/** The colour scale of BOLD, which fades out toward zero. */
export function boldScale(opacity) {
  const range = view.range ?? bold.data.range;
  const description = { map: "signed", low: -range, high: range, title: bold.data.title };
  return new Scale(description, fading(view.floor * range, opacity));
}

/** Paints the overlay at fixed points, keeping its sampler for as long as that holds. */
export class Brush {
  #sampler = null;
  #madeFor = {};

  /** @param {Float32Array} points x, y, z in turn. */
  constructor(points) {
    this.points = points;
  }

  /** Blend the overlay into RGBA `pixels`, one for each point. BOLD is read through `boldSampler` if given. */
  paint(pixels, boldSampler) {
    if (!current) return;
    if (boldSampler && view.overlay === "bold") {
      boldSampler.paint(current.values(), current.scale, pixels);
      return;
    }
    const { rows, smooth } = current;
    if (this.#madeFor.rows !== rows || this.#madeFor.smooth !== smooth) {
      this.#sampler = new Sampler(rows, this.points, smooth);
      this.#madeFor = { rows, smooth };
    }
    this.#sampler.paint(current.values(), current.scale, pixels);
  }
}

function fading(floor, opacity) {
  return (value) => opacity * (floor ? clamp((Math.abs(value) / floor - 0.6) / 0.8, 0, 1) : 1);
}

function choose() {
  current = null;
  if (view.overlay === "bold" && bold.data) {
    const scale = boldScale(view.opacity);
    current = { rows: bold.data.rows, values: boldNow, scale, smooth: view.smooth };
  } else if (still.wanted() && still.data) {
    const { rows, values, scale, floor, opacity } = still.data;
    const opacityOf = fading(floor, opacity * view.opacity);
    current = { rows, values: () => values, scale: new Scale(scale, opacityOf), smooth: false };
  }
  scaleChanged.emit();
  overlayChanged.emit();
}

watch(["overlay", "range", "floor", "opacity", "smooth"], choose);
bold.changed.on(choose);
still.changed.on(choose);
clock.ticked.on(() => view.overlay === "bold" && overlayChanged.emit());
