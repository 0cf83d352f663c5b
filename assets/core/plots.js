/** Reaches the plotly figures that Dash draws. */

import { until } from "./dom.js";

/** Wait for the plot inside an element, and give it. */
export function plotIn(host) {
  return until(() => {
    const found = host.querySelector(".js-plotly-plot");
    return found?.on && found._fullLayout && found;
  });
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
