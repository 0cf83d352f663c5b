/** Turns clicks and brushes on plots into changes of the view. */

import { choose } from "./clicks.js";
import { plotIn } from "./plots.js";

/** Listen to the plot in a `[data-plot]` element. */
export async function addGestures(host) {
  const plot = await plotIn(host);
  plot.on("plotly_click", ({ points }) => {
    const { cells } = plot.layout.meta ?? {};
    const settings = points.map(({ customdata }) => customdata).find((data) => data?.constructor === Object);
    if (settings) choose(settings);
    else if (cells) choose({ selection: [...new Set(points[0].pointNumber.map((index) => cells[index]))].join("|") });
  });
  plot.on("plotly_selected", (event) => {
    const { brush } = plot.layout.meta ?? {};
    if (!brush || !event?.range) return;
    const [from, to] = event.range.x.toSorted((a, b) => a - b);
    const low = brush.edges.findLast((edge) => edge <= from) ?? brush.edges[0];
    const high = brush.edges.find((edge) => edge > to) ?? brush.edges.at(-1);
    window.Plotly.relayout(plot, { selections: [] });
    choose({ selection: `${brush.prefix}${low}~${high}` });
  });
}
