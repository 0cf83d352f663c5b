/** Measurements that `page.py` runs inside the dashboard. */

/* exported framesPerSecond, frameAgainstHeatmaps, untilFollowed, networkCosts */

const load = (name) => import(new URL(`assets/${name}.js`, location.href));
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Play, and count the times that the slices are drawn. */
async function framesPerSecond(seconds) {
  const [{ togglePlay }, { slicesDrawn }] = [await load("playback/clock"), await load("images/slices")];
  const times = new Set();
  slicesDrawn.on(() => times.add(document.timeline.currentTime));
  togglePlay();
  const start = performance.now();
  await pause(1000 * seconds);
  const rate = (1000 * times.size) / (performance.now() - start);
  togglePlay();
  return rate;
}

/** Time a frame on our three slices, and the same three planes as plotly heatmaps of the same size. */
async function frameAgainstHeatmaps(frames) {
  const [{ clock }, { slices, paintSlices }] = [await load("playback/clock"), await load("images/slices")];
  const { bold } = await load("playback/frames");
  const { rows, frames: run } = bold.data;
  const [nx, ny, nz] = rows.shape;
  const planes = [
    [nx, ny, (i, j) => (i * ny + j) * nz + (nz >> 1)],
    [nx, nz, (i, k) => (i * ny + (ny >> 1)) * nz + k],
    [ny, nz, (j, k) => ((nx >> 1) * ny + j) * nz + k],
  ];
  const plots = slices.map(() => document.body.appendChild(document.createElement("div")));
  const [ours, theirs] = [[], []];
  for (let frame = 0; frame < frames; frame++) {
    clock.time = 10 + 0.7 * frame;
    const start = performance.now();
    paintSlices();
    ours.push(performance.now() - start);
    const values = run.at(clock.time);
    const images = planes.map(([across, up, at]) =>
      Array.from({ length: up }, (_, v) => Array.from({ length: across }, (__, u) => values[rows.data[at(u, v)]] ?? null)),
    );
    const middle = performance.now();
    for (const [n, z] of images.entries()) {
      const { width, height } = slices[n].viewport;
      const trace = { type: "heatmap", z, zsmooth: "best", zmin: -1, zmax: 1, showscale: false };
      await window.Plotly.react(plots[n], [trace], { width, height, margin: { l: 0, r: 0, t: 0, b: 0 } });
    }
    theirs.push(performance.now() - middle);
    await pause(0);
  }
  for (const plot of plots) plot.remove();
  return [median(ours), median(theirs)];
}

/** Change the view, and time until every source has answered, the 3-D view is drawn and the next frame has begun. */
async function untilFollowed(settings) {
  const { update } = await load("core/view");
  const start = performance.now();
  update(settings);
  do await pause(2);
  while (document.body.dataset.state !== "settled" || document.getElementById("scene-host").ariaBusy === "true");
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}

/** Time the JavaScript of a new frame, filter and exponent: preparing the layers, and issuing the draw. */
async function networkCosts(repeats) {
  const [{ scene }, { view }, { clock }] = [await load("page"), await load("core/view"), await load("playback/clock")];
  const changes = {
    frame: (n) => (clock.time = 0.3 * (n + 1)),
    filter: (n) => Object.assign(view, { edge_from: 0.9 + n / 1000, node_from: 2 + n / 100 }),
    exponent: (n) => (view.exponent = 1 - n / 50),
  };
  changes.filter(0);
  const costs = {};
  for (const [name, change] of Object.entries(changes)) {
    const times = [];
    for (let n = 1; n <= repeats; n++) {
      change(n);
      const start = performance.now();
      for (const part of scene.parts) part.prepare();
      scene.stage.render();
      times.push(performance.now() - start);
      await scene.stage.finished();
    }
    costs[name] = median(times);
  }
  return costs;
}
