/** The 3-D view on paper. */

import { clamp } from "../core/dom.js";
import { resolved } from "../core/view.js";
import { slices } from "../images/slices.js";
import { choices, LINE_PX } from "./paper.js";
import { fineCut } from "./planes.js";
import { keysIn, MARGIN_PX } from "./sheet.js";

/** The scene rendered again at the paper's size; with `inFull`, with edges that a slow screen omits. */
export function scenePicture(scene, card, { width, scale, inFull }) {
  const { canvas, frame } = scene.stage;
  const height = width / clamp(canvas.width / canvas.height, 1.15, 1.35);
  const pixelsPerMm = height / (2 * frame.halfMm[1]);
  const onPlanes = resolved("backdrop") === "planes" && slices.every(({ cut }) => cut);
  const cuts = onPlanes ? slices.map(({ cut }) => fineCut(cut.plane, pixelsPerMm * scale)) : [];
  const keys = keysIn(card);
  const draw = (sheet) => {
    const paper = { inFull, crosshair: choices.crosshair, magnification: scale * (height / scene.host.clientHeight) ** 0.5 };
    const size = [width, height].map((length) => Math.round(length * scale));
    withCuts(cuts, () => scene.photograph(size, paper, (picture) => sheet.context.drawImage(picture, 0, 0, width, height)));
    for (const { name, offsetMm, hidden, far } of scene.camera.ends) {
      const x = clamp(width / 2 + pixelsPerMm * offsetMm[0], 2 * MARGIN_PX, width - 2 * MARGIN_PX);
      const y = clamp((height - LINE_PX) / 2 - pixelsPerMm * offsetMm[1], 0, height - LINE_PX);
      if (!hidden) sheet.text(name, x, y, { align: "center", bold: true, halo: true, ...(far && { colour: "#7d8590" }) });
    }
    keys.forEach((key, n) => sheet.key(key, height + n * LINE_PX));
    if (scene.omission) sheet.text(scene.omission, MARGIN_PX, 0, { halo: true });
  };
  return { height: height + keys.length * LINE_PX, draw };
}

/** The cutting planes show the slices' own pixels, so these are lent finer ones. */
function withCuts(cuts, work) {
  const before = slices.map(({ cut }) => cut);
  cuts.forEach((cut, n) => {
    cut.paint();
    slices[n].cut = cut;
  });
  try {
    work();
  } finally {
    before.forEach((cut, n) => (slices[n].cut = cut));
  }
}
