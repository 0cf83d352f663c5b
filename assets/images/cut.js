/** The picture of one plane through the crosshair: anatomy, overlay and outlines. */

import { clamp } from "../core/dom.js";
import { Feed } from "../core/sources.js";
import { view } from "../core/view.js";
import { Brush } from "./overlay.js";
import { Bitmap, PLANES } from "./viewport.js";
import { Volume } from "./volume.js";

const PIXELS_ALONG_LONGEST = 200;
const WHITE = 175; // dim enough for colours to stand out
const BACKGROUND = 14;

/** The grey image, and the `bounds` in world mm of all that is shown. */
export const anatomy = new Feed("anatomy", undefined, (content) => ({
  bounds: content.bounds,
  volume: new Volume(content.volume),
}));

export class Cut {
  #grey;
  #paths = new WeakMap();

  /** Sample the anatomy on a plane at `depth` mm. */
  constructor(plane, depth, pixelsAlongLongest = PIXELS_ALONG_LONGEST) {
    const [across, up, through] = PLANES[plane];
    const [low, high] = anatomy.data.bounds;
    const step = Math.max(...high.map((mm, axis) => mm - low[axis])) / pixelsAlongLongest;
    const [width, height] = [across, up].map((axis) => Math.ceil((high[axis] - low[axis]) / step));
    const origin = [low[across] + step / 2, low[up] + step / 2];
    const points = new Float32Array(3 * width * height);
    for (let pixel = 0; pixel < width * height; pixel++) {
      points[3 * pixel + across] = origin[0] + step * (pixel % width);
      points[3 * pixel + up] = origin[1] + step * Math.floor(pixel / width);
      points[3 * pixel + through] = depth;
    }
    Object.assign(this, { plane, depth, step, width, height, origin, points });
    this.bitmap = new Bitmap(width, height);
    this.brush = new Brush(points);
    this.#grey = greys(anatomy.data.volume.sample(points));
  }

  /** Make dark places inside the head opaque, as white paper would show through them. */
  fillHoles() {
    const { width, height } = this;
    const outside = new Uint8Array(width * height);
    const pending = [0, width - 1, width * (height - 1), width * height - 1];
    while (pending.length) {
      const pixel = pending.pop();
      if (outside[pixel] !== 0 || this.#grey[4 * pixel + 3]) continue;
      outside[pixel] = 1;
      pending.push(pixel - 1, pixel + 1, pixel - width, pixel + width);
    }
    outside.forEach((isOutside, pixel) => (this.#grey[4 * pixel + 3] = isOutside ? 0 : 255));
  }

  /** Paint the present frame into `bitmap`. */
  paint() {
    this.bitmap.pixels.set(this.#grey);
    this.brush.paint(this.bitmap.pixels);
    this.bitmap.flush();
  }

  /** Give the border of a volume's non-zero voxels on this plane, as a path in mm. */
  outline(volume) {
    if (!this.#paths.has(volume)) this.#paths.set(volume, this.#trace(volume));
    return this.#paths.get(volume);
  }

  #trace(volume) {
    const { points, width, height, origin, step } = this;
    const inside = new Uint8Array(width * height);
    for (let p = 0; p < inside.length; p++) {
      inside[p] = volume.at(points[3 * p], points[3 * p + 1], points[3 * p + 2]) !== 0;
    }
    const at = (i, j) => (i >= 0 && j >= 0 && i < width && j < height ? inside[j * width + i] : 0);
    const corner = (i, j) => [origin[0] + (i - 0.5) * step, origin[1] + (j - 0.5) * step];
    const path = new Path2D();
    // Borders are joined into straight runs, so that dashes show and strokes stay cheap.
    const scan = (lines, length, isBorder, place) => {
      for (let line = 0; line <= lines; line++) {
        for (let along = 0, drawing = false; along <= length; along++) {
          if (isBorder(line, along) === drawing) continue;
          drawing = !drawing;
          path[drawing ? "moveTo" : "lineTo"](...place(line, along));
        }
      }
    };
    scan(height, width, (j, i) => at(i, j) !== at(i, j - 1), (j, i) => corner(i, j));
    scan(width, height, (i, j) => at(i, j) !== at(i - 1, j), corner);
    return path;
  }
}

function greys(intensities) {
  const pixels = new Uint8ClampedArray(4 * intensities.length);
  intensities.forEach((intensity, pixel) => {
    const grey = WHITE * clamp(0.5 + (intensity / 255 - view.grey_level) / view.grey_width, 0, 1);
    pixels[4 * pixel] = pixels[4 * pixel + 1] = pixels[4 * pixel + 2] = grey;
    pixels[4 * pixel + 3] = intensity > BACKGROUND ? 255 : 0;
  });
  return pixels;
}
