/** Draws the server's plotly figures, and lets others reach them. */

import { element } from "./dom.js";

const PLOTLY = "_dash-component-suites/plotly/package_data/plotly.min.js";
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };

const firstDrawn = new Map();
let loading;

/** Draw a figure into the element with this id, and keep it fitted to that element. */
export async function drawPlot(id, { data, layout }) {
  await loadPlotly();
  const plot = document.getElementById(id);
  const isNew = !plot._fullLayout;
  await window.Plotly.react(plot, data, { ...layout, ...sizeOf(plot) }, CONFIG);
  if (!isNew) return;
  new ResizeObserver(() => {
    const size = sizeOf(plot);
    const differs = size.width !== plot._fullLayout.width || size.height !== plot._fullLayout.height;
    if (size.width && differs) window.Plotly.relayout(plot, size);
  }).observe(plot.parentElement);
  drawn(plot).resolve(plot);
}

/** Wait until the plot inside an element has been drawn once, and give it. */
export function plotIn(host) {
  return drawn((host.matches("[data-plot]") ? host : host.querySelector("[data-plot]")).firstChild).promise;
}

/** Load the plotly.js that Dash serves. */
function loadPlotly() {
  loading ??= new Promise((onload, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("Failed to fetch plotly.js"));
    };
    document.head.append(element("script", { src: PLOTLY, onload, onerror }));
  });
  return loading;
}

function drawn(plot) {
  if (!firstDrawn.has(plot)) {
    const first = {};
    first.promise = new Promise((resolve) => (first.resolve = resolve));
    firstDrawn.set(plot, first);
  }
  return firstDrawn.get(plot);
}

function sizeOf({ parentElement: { clientWidth: width, clientHeight: height } }) {
  return width > 10 && height > 10 ? { width, height } : {};
}

/** Call `listener(plot)` each time the plot in a card has been drawn. */
export async function afterPlot(cardId, listener) {
  const plot = await plotIn(document.getElementById(cardId));
  plot.on("plotly_afterplot", () => listener(plot));
  listener(plot);
}

/** Give a plot's x axis as conversions between its values and pixels from the plot's left edge. */
export function xAxis(plot) {
  const axis = plot._fullLayout.xaxis;
  return {
    toPixel: (value) => axis._offset + axis.c2p(value),
    toValue: (pixel) => axis.p2c(pixel - axis._offset),
    covers: (pixel) => pixel >= axis._offset && pixel <= axis._offset + axis._length,
  };
}
