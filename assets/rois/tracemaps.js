/** The selected ROI's trace-map beside the template's, on spheres that turn with the 3-D view. */

import { element, fitted, numeral, oncePerFrame, setText } from "../core/dom.js";
import { Signal } from "../core/signal.js";
import { Scale } from "../images/scales.js";
import { dot } from "../scene/camera.js";
import { isWanted, live } from "./set.js";

const POLES = { L: [-1, 0, 0], R: [1, 0, 0], A: [0, 1, 0], P: [0, -1, 0], S: [0, 0, 1], I: [0, 0, -1] };
const MARGIN_PX = 9;

/** The side from which the spheres are seen; without a 3-D view it stays the left. */
let frame = { right: [0, -1, 0], up: [0, 0, 1], toward: [-1, 0, 0] };
const turned = new Signal();

/** Show the spheres as the 3-D view's camera sees the brain. */
export function turnTraceMapsWith(stage) {
  const follow = () => {
    frame = stage.frame;
    turned.emit();
  };
  stage.camera.onModified(() => queueMicrotask(follow));
  follow();
}

/** Fill the card, and keep it drawn. */
export function startTraceMaps() {
  const host = document.getElementById("roi-spheres");
  const figures = [0, 1].map(() => element("figure", {}, element("div", { className: "fill" }, element("canvas", { role: "img" })), element("figcaption")));
  const [hint, footer] = [element("p", { className: "hint" }), element("footer")];
  host.append(element("div", { className: "pair" }, ...figures), hint, footer);
  const draw = oncePerFrame(() => {
    const trace = isWanted() && live.data?.trace;
    if (!trace) return;
    const { maps = [], distance, directions } = trace;
    const high = Math.max(0, ...maps.flatMap(({ map }) => [...map.density]));
    const scale = new Scale({ map: "inferno", low: 0, high, title: "Share of segments" });
    setText(hint, trace.hint ?? trace.remark);
    host.classList.toggle("empty", !maps.length);
    setText(document.getElementById("roi-distance"), maps.length > 1 ? `Distance ${numeral(distance ?? NaN, 3)}` : "");
    footer.replaceChildren(...(high ? [scale.bar()] : []));
    figures.forEach((figure, n) => (figure.hidden = !maps[n]));
    maps.forEach(({ subject, map }, n) => {
      const canvas = figures[n].querySelector("canvas");
      canvas.ariaLabel = `Trace-map of ${subject}`;
      setText(figures[n].lastChild, `${subject} · ${n ? "template" : `${map.n_fibres} fibres`}`);
      drawSphere(canvas, directions, map.density, scale);
    });
  });
  live.changed.on(draw);
  turned.on(draw);
  new ResizeObserver(draw).observe(host);
}

/** The sphere is glass: a direction on its far side shows as a ring, one on the near side as a dot. */
function drawSphere(canvas, directions, density, scale) {
  const { right, up, toward } = frame;
  const { clientWidth: width, clientHeight: height } = canvas.parentElement;
  const radius = Math.min(width, height) / 2 - MARGIN_PX;
  if (radius <= 0) return;
  const context = fitted(canvas, width, height);
  const place = (direction, reach) => [width / 2 + reach * dot(direction, right), height / 2 - reach * dot(direction, up)];
  const circle = (centre, size) => {
    context.beginPath();
    context.arc(...centre, size, 0, 2 * Math.PI);
  };
  circle([width / 2, height / 2], radius);
  Object.assign(context, { fillStyle: "#07090c", strokeStyle: "#566070", lineWidth: 1 });
  context.fill();
  context.stroke();
  const samples = [...density].map((value, n) => ({ value, direction: directions.subarray(3 * n, 3 * n + 3) }));
  for (const { value, direction } of samples.sort((a, b) => dot(a.direction, toward) - dot(b.direction, toward))) {
    const isNear = dot(direction, toward) >= 0;
    if (!value && !isNear) continue;
    context.fillStyle = context.strokeStyle = value ? `rgb(${scale.colour(value).subarray(0, 3).join()})` : "#566070";
    context.lineWidth = 1.5;
    circle(place(direction, radius), 0.7 + 0.14 * radius * Math.sqrt(value / scale.high));
    context[isNear ? "fill" : "stroke"]();
  }
  Object.assign(context, { font: "600 9px sans-serif", textAlign: "center", textBaseline: "middle" });
  for (const [name, direction] of Object.entries(POLES)) {
    const depth = dot(direction, toward);
    context.fillStyle = depth >= 0 ? "#d5dbe3" : "#939dab";
    if (Math.abs(depth) < 0.95) context.fillText(name, ...place(direction, (radius + 5) / Math.sqrt(1 - depth ** 2)));
  }
}
