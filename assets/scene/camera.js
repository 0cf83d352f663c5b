/** The 3-D view's camera: standard views, its place in the URL, and where points fall on screen. */

import { element } from "../core/dom.js";
import { update, view, watch } from "../core/view.js";
import { anatomy } from "../images/cut.js";

const DISTANCE_MM = 500;
const OPENING = [-0.8, 0.42, 0.43, 0, 0, 1, 0, 0, 0, 1];
const ENDS = { L: [0, -1], R: [0, 1], P: [1, -1], A: [1, 1] };

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export class Camera {
  #written = null;

  constructor(stage, host, moved) {
    Object.assign(this, { stage, host });
    this.labels = Object.keys(ENDS).map((name) => element("span", { className: "side end" }, name));
    host.append(...this.labels);
    const restore = () => {
      this.#restore();
      moved();
    };
    stage.onResize(restore);
    anatomy.changed.on(restore);
    watch(["camera"], () => view.camera !== this.#written && restore());
    stage.camera.onModified(() => this.#placeLabels());
    stage.onCameraDropped(() => this.#save());
  }

  /** Give the function from world x, y, z to [right, down] in CSS pixels and mm toward the viewer. */
  projector() {
    const { right, up, toward, focus, halfMm } = this.stage.frame;
    const { clientWidth: width, clientHeight: height } = this.host;
    const perMm = height / (2 * halfMm[1]);
    return (x, y, z) => {
      const offset = [x - focus[0], y - focus[1], z - focus[2]];
      return [width / 2 + perMm * dot(offset, right), height / 2 - perMm * dot(offset, up), dot(offset, toward)];
    };
  }

  /** Give the line of sight under the pointer: its `pixel`, a world point `through`, and `toward`. */
  sight({ clientX, clientY }) {
    const { right, up, toward, focus, halfMm } = this.stage.frame;
    const { left, top, width, height } = this.host.getBoundingClientRect();
    const pixel = [clientX - left, clientY - top];
    const [across, above] = [pixel[0] - width / 2, height / 2 - pixel[1]].map((px) => (2 * halfMm[1] * px) / height);
    const through = focus.map((mm, axis) => mm + across * right[axis] + above * up[axis]);
    return { pixel, through, toward, project: this.projector() };
  }

  /** The middle of the brain, and the half height in mm at which it fits the view. */
  get #fit() {
    const [low, high] = anatomy.data?.bounds ?? [[-75, -110, -70], [75, 75, 85]];
    const longest = Math.max(...high.map((mm, axis) => mm - low[axis]));
    const { width, height } = this.stage.canvas;
    return { centre: low.map((mm, axis) => (mm + high[axis]) / 2), half: 0.5 * longest * Math.max(1, (1.1 * height) / width) };
  }

  #restore() {
    const numbers = view.camera ? view.camera.split(",").map(Number) : OPENING;
    const [toward, up, shift] = [0, 3, 6].map((start) => numbers.slice(start, start + 3));
    const { centre, half } = this.#fit;
    const focus = centre.map((mm, axis) => mm + shift[axis]);
    const { camera } = this.stage;
    camera.setFocalPoint(...focus);
    camera.setPosition(...focus.map((mm, axis) => mm + DISTANCE_MM * toward[axis]));
    camera.setViewUp(...up);
    camera.setParallelScale(half / (numbers[9] || 1));
    this.stage.pivotOn(centre);
    this.#written = view.camera;
    this.#placeLabels();
  }

  #save() {
    const { toward, up, focus, halfMm } = this.stage.frame;
    const { centre, half } = this.#fit;
    const numbers = [...toward, ...up, ...focus.map((mm, axis) => mm - centre[axis]), half / halfMm[1]];
    this.#written = numbers.map((number) => Number(number.toFixed(3))).join();
    update({ camera: this.#written });
  }

  /** The letters at the brain's ends, each with its `offsetMm` right and up from the view's middle. */
  get ends() {
    const { centre } = this.#fit;
    const { right, up, toward, focus } = this.stage.frame;
    return Object.entries(ENDS).map(([name, [axis, sign]]) => {
      const reach = anatomy.data ? anatomy.data.bounds[1][axis] - centre[axis] : 80;
      const point = centre.with(axis, centre[axis] + sign * reach * 1.04);
      const offsetMm = [right, up].map((along) => dot(point, along) - dot(focus, along));
      const nearness = sign * toward[axis];
      return { name, point, offsetMm, hidden: nearness < -0.9, far: nearness < -0.3 };
    });
  }

  #placeLabels() {
    const project = this.projector();
    this.ends.forEach(({ point, hidden, far }, index) => {
      const [x, y] = project(...point);
      const label = this.labels[index];
      label.hidden = hidden;
      label.classList.toggle("far", far);
      Object.assign(label.style, { left: `clamp(8px, ${x}px, 100% - 8px)`, top: `clamp(8px, ${y}px, 100% - 8px)` });
    });
  }
}

/** Find, among world points that `shown(index)` admits, the one drawn nearest to a line of sight. */
export function nearestDrawn(sight, points, withinPx, shown = () => true) {
  let best = null;
  for (let index = 0; index < points.length / 3; index++) {
    const [x, y, depth] = sight.project(points[3 * index], points[3 * index + 1], points[3 * index + 2]);
    const distance = Math.hypot(x - sight.pixel[0], y - sight.pixel[1]);
    // Of two points nearly in line, the one in front is the one that is seen.
    const merit = depth - 4 * distance;
    if (distance <= withinPx && !(merit <= best?.merit) && shown(index)) best = { index, depth, merit };
  }
  return best && { ...best, point: [...points.subarray(3 * best.index, 3 * best.index + 3)] };
}
