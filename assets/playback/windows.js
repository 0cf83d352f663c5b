/** Shows the MRC curve of the window being played. The figure carries every window's curve. */

import { afterPlot } from "../core/plots.js";
import { view } from "../core/view.js";
import { clock, schedule } from "./clock.js";

/** Make the MRC plot follow the clock. */
export function startWindows() {
  let plot = null;
  const follow = () => {
    const windows = plot?.layout.meta?.windows;
    if (!windows || plot.closest("[hidden]")) return;
    const time = schedule.data?.mode === "average" ? 0 : clock.time;
    const distances = windows.map(({ centre_s: centre }) => Math.abs(centre - time));
    const nearest = windows[distances.indexOf(Math.min(...distances))];
    if (nearest && plot.data[0].meta !== nearest.index) show(plot, nearest);
  };
  afterPlot("mrc", (drawn) => {
    plot = drawn;
    follow();
  });
  clock.ticked.on(follow);
}

function show(plot, { counts, values, best, chosen, caption, index }) {
  const others = view.k.split(",").filter((pair) => pair && !pair.startsWith(`${index}:`));
  const choice = (count) => ({ k: [...others, ...(count === best[0] ? [] : [`${index}:${count}`])].join() });
  plot.data[0].meta = index;
  const traces = {
    x: [counts, [best[0]], [chosen[0]]],
    y: [values, [best[1]], [chosen[1]]],
    customdata: [counts.map(choice), null, null],
  };
  window.Plotly.update(plot, traces, { "annotations[0].text": caption });
}
