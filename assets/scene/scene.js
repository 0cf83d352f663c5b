/**
 * The 3-D view: its parts, how often it is drawn, and clicks on it.
 *
 * A part has `prepare()`, which brings its layers up to date before a render, and perhaps
 * `hit(sight)`, which gives the `{point, depth}` under the pointer, and `grab(sight)`, which may
 * claim a drag by giving `{move(sight), drop(sight)}`. A hit with `settings` makes those instead
 * of selecting by place.
 */

import { choose } from "../core/clicks.js";
import { setText, until } from "../core/dom.js";
import { pick } from "../images/marks.js";
import { clock } from "../playback/clock.js";
import { connect } from "./adapter.js";
import { Camera } from "./camera.js";

const SMOOTH_MS = 12;
const REST_WHILE_PLAYING = 5;
const MOST_DEFERRED_MS = 3000;
const CLICK_WITHIN_PX = 4;

export class Scene {
  parts = [];
  /** While it is photographed: whether to draw the `crosshair`, and everything `inFull`. */
  paper = null;
  #remarks = new Map();
  #bars = new Map();
  #dirty = false;
  #dragging = false;
  #drawing = true; // until `start`, so that no picture lacks a part

  /** Wait for dash-vtk, and give the scene; or null, with a message, without WebGL 2. */
  static async open() {
    const stage = await connect("view-3d");
    if (stage) return new Scene(stage);
    setText(document.getElementById("scene-remarks"), "The 3-D view needs a browser with WebGL 2.");
    return null;
  }

  constructor(stage) {
    this.stage = stage;
    this.host = document.getElementById("scene-host");
    this.camera = new Camera(stage, this.host, this.redraw);
    this.host.addEventListener("pointerdown", (event) => this.#press(event), { capture: true });
    for (const type of ["pointermove", "pointerup"]) {
      window.addEventListener(type, ({ buttons }) => (this.#dragging = buttons > 0), { capture: true });
    }
  }

  /** Add the parts, and draw the scene from now on. */
  async start(adders) {
    for (const add of adders) await add(this);
    this.#drawing = false;
    this.redraw();
  }

  /** Have the scene drawn soon. */
  redraw = () => {
    this.#dirty = true;
    if (!this.#drawing) this.#draw();
  };

  /** Render the scene for paper at a size in pixels, and lend `use` the canvas. */
  photograph(size, paper, use) {
    this.paper = paper;
    try {
      for (const part of this.parts) part.prepare();
      this.stage.photograph(size, paper.magnification, use);
    } finally {
      this.paper = null;
      this.redraw();
    }
  }

  /** What the last render left out. */
  get omission() {
    return [...this.#remarks].filter(([topic, text]) => text && topic !== "pace").map(([, text]) => text).join(" ");
  }

  /** Say, or with no text stop saying, what the view leaves out. */
  remark(topic, text = "") {
    this.#remarks.set(topic, text);
    setText(document.getElementById("scene-remarks"), [...this.#remarks.values()].filter(Boolean).join(" "));
  }

  /** Show a colour scale's bar, or with no scale take it away. */
  showBar(topic, scale) {
    if (this.#bars.get(topic) === scale) return;
    this.#bars.set(topic, scale);
    const bars = [...this.#bars.values()].filter(Boolean).map((each) => each.bar());
    document.getElementById("scene-bars").replaceChildren(...bars);
  }

  /** A slow rasteriser is given rest between frames, so that slices and controls stay fluid. */
  async #draw() {
    this.#drawing = true;
    this.host.ariaBusy = "true";
    while (this.#dirty) {
      if (this.stage.isSoftware) await this.#othersFirst();
      await new Promise(requestAnimationFrame);
      this.#dirty = false;
      if (this.host.closest("[hidden]")) break;
      for (const part of this.parts) part.prepare();
      const start = performance.now();
      this.stage.render();
      await this.stage.finished();
      const took = performance.now() - start;
      const resting = clock.playing && this.stage.isSoftware && took > SMOOTH_MS;
      this.remark("pace", resting ? "No GPU: this view is drawn less often than the slices." : "");
      if (resting) await new Promise((resolve) => setTimeout(resolve, REST_WHILE_PLAYING * took));
    }
    this.host.ariaBusy = "false";
    this.#drawing = false;
  }

  /** Without a GPU a render stalls the page, so it waits for the answers that are on their way. */
  #othersFirst() {
    const latest = performance.now() + MOST_DEFERRED_MS;
    const isUrgent = () => clock.playing || this.#dragging || performance.now() > latest;
    return until(() => isUrgent() || document.body.dataset.state !== "asking");
  }

  #press(down) {
    if (down.button) return;
    const sight = this.camera.sight(down);
    const held = this.parts.map((part) => part.grab?.(sight)).find(Boolean);
    const move = (event) => held.move(this.camera.sight(event));
    if (held) {
      down.preventDefault(); // which withholds the mouse events that would turn the camera
      window.addEventListener("pointermove", move);
    }
    const release = (up) => {
      window.removeEventListener("pointermove", move);
      if (held) held.drop(this.camera.sight(up));
      else if (Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) <= CLICK_WITHIN_PX) this.#click(sight);
    };
    window.addEventListener("pointerup", release, { once: true });
  }

  #click(sight) {
    const hits = this.parts.map((part) => part.hit?.(sight)).filter(Boolean);
    const [front] = hits.sort((a, b) => b.depth - a.depth);
    if (front?.settings) choose(front.settings);
    else if (front) pick(front.point);
  }
}
