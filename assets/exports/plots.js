/** Any plot, laid out afresh for paper, as SVG or on a sheet. */

import { clamp, element } from "../core/dom.js";
import { config } from "../core/view.js";
import { FONT, footnote, ink, LINE_PX, printSize, TEXT_PX } from "./paper.js";
import { MARGIN_PX, Sheet } from "./sheet.js";

const SVG = "http://www.w3.org/2000/svg";

/** Give a plot as the text of an SVG file, with its `width` and `height` in CSS pixels. */
export async function plotSvg(card, plot) {
  const width = Math.round(printSize().width);
  const isMatrix = plot.data.some(({ type }) => type === "heatmap");
  const shape = isMatrix ? 0.88 : clamp(plot.clientHeight / plot.clientWidth, 0.36, 0.75);
  const height = Math.round(Math.max(width * shape, 220));
  const figure = { data: onPaper(plot.data), layout: layoutOnPaper(plot.layout, isMatrix) };
  const address = await window.Plotly.toImage(figure, { format: "svg", width, height });
  const drawn = decodeURIComponent(address.slice(address.indexOf(",") + 1));
  const svg = new DOMParser().parseFromString(drawn, "image/svg+xml").documentElement;
  const whole = height + LINE_PX;
  const { caption, label } = footnote(card);
  const type = { y: whole - MARGIN_PX, "font-family": FONT, "font-size": TEXT_PX, fill: config.paper.text };
  const room = Math.floor((width - (label ? 90 : 8)) / (0.5 * TEXT_PX));
  svg.prepend(node("rect", { width, height: whole, fill: "#ffffff" }));
  svg.append(
    node("text", { ...type, x: MARGIN_PX }, caption.length > room ? `${caption.slice(0, room - 1)}…` : caption),
    node("text", { ...type, x: width - MARGIN_PX, "text-anchor": "end", "font-weight": "bold" }, label),
  );
  svg.setAttribute("height", whole);
  svg.setAttribute("viewBox", `0 0 ${width} ${whole}`);
  return { text: new XMLSerializer().serializeToString(svg), width, height: whole };
}

/** Give a plot on a sheet at print resolution. */
export async function plotSheet(card, plot) {
  const { text, width, height } = await plotSvg(card, plot);
  const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
  await image.decode();
  const sheet = new Sheet(printSize().width, height, printSize().scale);
  sheet.context.drawImage(image, 0, 0, width, height);
  return sheet;
}

function layoutOnPaper(screen, isMatrix) {
  const layout = onPaper({ ...screen, meta: null, selections: [], width: undefined, height: undefined });
  const template = (layout.template ??= { layout: {} }).layout;
  const { text, blank } = config.paper;
  template.font = { family: FONT, size: TEXT_PX, color: text };
  template.legend = { ...template.legend, font: { size: TEXT_PX } };
  for (const name of ["xaxis", "yaxis"]) {
    const line = { showline: !isMatrix, linecolor: text, ticks: "outside", ticklen: 3, tickcolor: text };
    // plotly writes the domain that it fitted to the screen back into the layout.
    if (layout[name]?.constrain === "domain") delete layout[name].domain;
    template[name] = { ...template[name], ...line, title: { standoff: 6, font: { size: TEXT_PX } } };
  }
  const margin = { ...layout.margin, l: 50, r: 14, b: 38, t: Math.max(layout.margin?.t ?? 0, 10) };
  return { ...layout, margin, paper_bgcolor: "#ffffff", plot_bgcolor: isMatrix ? blank : "#ffffff" };
}

/** Copy part of a figure, with inks for its colours. Users' text is under other keys, and stays. */
function onPaper(value, key = "") {
  if (typeof value === "string") return /color/.test(key) ? ink(value) : value;
  if (key === "colorscale") return scaleOnPaper(value);
  if (Array.isArray(value)) return value.map((item) => onPaper(item, key));
  if (value?.constructor !== Object || value.bdata) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, onPaper(item, name)]));
}

function scaleOnPaper(stops) {
  const colours = String(stops.map(([, colour]) => colour));
  const paper = config.paper.maps.find(({ screen }) => String(screen) === colours)?.paper;
  return paper?.map((colour, n) => [n / (paper.length - 1), colour]) ?? stops;
}

function node(tag, attributes, text = "") {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}
