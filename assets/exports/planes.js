/**
 * Slices and projections on paper.
 *
 * Like the 3-D view's, each function gives a picture for a width and a scale: its `height`, and
 * `draw(sheet)`, which draws it at the clock's time from the top of the sheet.
 */

import { sources } from "../core/sources.js";
import { crosshair } from "../core/view.js";
import { anatomy, Cut } from "../images/cut.js";
import { drawn } from "../images/mips.js";
import { channels } from "../images/scales.js";
import { drawCut, placeCaption, slices } from "../images/slices.js";
import { PLANES, Viewport } from "../images/viewport.js";
import { choices, ink, LINE_PX } from "./paper.js";
import { keysIn, MARGIN_PX } from "./sheet.js";

const MOST_CUT_PIXELS = 1600;
const GHOST = [150, 156, 165, 110];
const TICK_PX = 10;

/** The three slices, sampled again at the paper's resolution. */
export function slicesPicture(card, { width, scale }) {
  const { bounds } = anatomy.data;
  const { viewports, height, pixelsPerMm } = sideBySide(slices.map(({ viewport }) => viewport), bounds, width);
  const cuts = viewports.map(({ plane, zoom }) => fineCut(plane, pixelsPerMm * scale * zoom));
  const keys = keysIn(card);
  const draw = (sheet) => {
    viewports.forEach((viewport, n) => {
      cuts[n].paint();
      within(sheet, viewport, 0, () => {
        drawCut(viewport, cuts[n], ink);
        if (choices.crosshair) viewport.drawCrosshair();
      });
      sheet.text(placeCaption(viewport.plane), viewport.left + viewport.width / 2, height, { align: "center" });
    });
    keys.forEach((key, n) => sheet.key(key, height + (n + 1) * LINE_PX));
  };
  return { height: height + (keys.length + 1) * LINE_PX, draw };
}

/** Cut through the crosshair with this many pixels to a mm, as far as memory allows. */
export function fineCut(plane, pixelsPerMm) {
  const [low, high] = anatomy.data.bounds;
  const longest = Math.max(...high.map((mm, axis) => mm - low[axis]));
  const cut = new Cut(plane, crosshair()[PLANES[plane][2]], Math.min(MOST_CUT_PIXELS, Math.ceil(longest * pixelsPerMm)));
  cut.fillHoles();
  return cut;
}

/** A row of three projections for each map in a card, with its caption and its colour bar. */
export function mipsPicture(card, { width }) {
  const [glass, { mips }] = [sources.get("glass").data, sources.get(card.id).data];
  const hosts = [...card.querySelectorAll("[data-mip]")].filter((host) => !host.closest("[hidden]"));
  const names = [...new Set(hosts.map((host) => host.dataset.mip))].filter((name) => mips[name]);
  const screens = Object.keys(PLANES).map((plane) => ({ plane, axes: PLANES[plane], zoom: 1, pan: [0, 0] }));
  const { viewports, height } = sideBySide(screens, glass.bounds, width);
  const brain = inked(glass.planes, (shade) => [70, 78, 90, 255 * shade]);
  const rowHeight = height + 2.4 * LINE_PX;
  const drawRow = (sheet, name, top) => {
    const { title, caption = "", palette, planes, ghosts, scale } = mips[name];
    const inks = palette?.map((colour) => [...channels(ink(colour)), 255]);
    const layers = [brain, inked(ghosts, () => GHOST), inked(planes, (value) => inks?.[value - 1] ?? scale.colour(value))];
    for (const viewport of viewports) {
      within(sheet, viewport, top + LINE_PX, () => {
        for (const layer of layers) {
          const image = layer[viewport.plane];
          if (image) viewport.drawImage(image.canvas, image.origin_mm, image.step_mm, layer === brain);
        }
        if (choices.crosshair) viewport.drawCrosshair(TICK_PX);
      });
    }
    const words = caption.replaceAll("\n", " · ");
    const taken = title ? sheet.text(title, MARGIN_PX, top, { bold: true }) + 2 * MARGIN_PX : 0;
    sheet.text(words, MARGIN_PX + taken, top, { room: width - taken - 2 * MARGIN_PX });
    const keys = keysIn(card).filter((key) => key.closest("[data-bar]")?.dataset.bar === name);
    keys.reduceRight((right, key) => sheet.key(key, top + LINE_PX + height, right) - MARGIN_PX, width - MARGIN_PX);
  };
  return { height: names.length * rowHeight, draw: (sheet) => names.forEach((name, n) => drawRow(sheet, name, n * rowHeight)) };
}

/** The page of small multiples that is shown, each subject's projections under its name. */
export function galleryPicture(card, { width }) {
  const { tiles, bounds, scale } = sources.get(card.id).data;
  const planes = [...card.querySelectorAll(".tile:first-child [data-plane]")].map((host) => host.dataset.plane);
  const columns = planes.length > 1 ? 3 : 6;
  const screens = planes.map((plane) => ({ plane, axes: PLANES[plane], zoom: 1, pan: [0, 0] }));
  const { viewports, height } = sideBySide(screens, bounds, width / columns);
  const bottom = Math.ceil(tiles.length / columns) * (height + LINE_PX);
  const drawTile = (sheet, { subject, group, planes: images }, n) => {
    const [left, top] = [((n % columns) * width) / columns, Math.floor(n / columns) * (height + LINE_PX)];
    const inks = inked(images, (z) => (z ? scale.colour(z) : GHOST));
    sheet.text([subject, group].filter(Boolean).join(" · "), left + MARGIN_PX, top, { room: width / columns - MARGIN_PX });
    for (const viewport of viewports) {
      const placed = Object.assign(Object.create(viewport), { left: left + viewport.left });
      const image = inks[viewport.plane];
      within(sheet, placed, top + LINE_PX, () => placed.drawImage(image.canvas, image.origin_mm, image.step_mm, false));
    }
  };
  const draw = (sheet) => {
    tiles.forEach((tile, n) => drawTile(sheet, tile, n));
    keysIn(card).forEach((key) => sheet.key(key, bottom));
  };
  return { height: bottom + LINE_PX, draw };
}

function inked(planes, colourOf) {
  const copies = Object.entries(planes ?? {}).map(([plane, projection]) => [plane, { ...projection }]);
  return drawn(Object.fromEntries(copies), colourOf);
}

/** Give viewports that look as those on screen do, share one scale and together fill a width. */
function sideBySide(screens, bounds, width) {
  const span = (axis) => bounds[1][axis] - bounds[0][axis];
  const pixelsPerMm = (width - MARGIN_PX * (screens.length + 1)) / screens.reduce((sum, { axes }) => sum + span(axes[0]), 0);
  const height = pixelsPerMm * Math.max(...screens.map(({ axes }) => span(axes[1])));
  let left = MARGIN_PX;
  const viewports = screens.map(({ plane, axes, zoom, pan }) => {
    const place = { left, width: pixelsPerMm * span(axes[0]), height };
    left += place.width + MARGIN_PX;
    return Object.assign(Object.create(Viewport.prototype), { plane, axes, zoom, pan, bounds }, place);
  });
  return { viewports, height, pixelsPerMm };
}

/** Draw inside a viewport, and label its sides. */
function within(sheet, viewport, top, draw) {
  const { context } = sheet;
  context.save();
  context.translate(viewport.left, top);
  context.beginPath();
  context.rect(0, 0, viewport.width, viewport.height);
  context.clip();
  viewport.context = context;
  draw();
  const [left, right] = viewport.sideNames;
  const inset = 0.04 * viewport.width;
  sheet.text(left, inset, 0, { bold: true, halo: true });
  sheet.text(right, viewport.width - inset, 0, { bold: true, halo: true, align: "right" });
  context.restore();
}
