/** Every card's export button, and the one menu that they open. */

import { clamp, element, until } from "../core/dom.js";
import { offersOf } from "./offers.js";
import { choices } from "./paper.js";

const WIDTHS = { 180: "180 mm, a page", 130: "130 mm", 85: "85 mm, a column" };
const RESOLUTIONS = { 300: "300 dpi", 600: "600 dpi" };
const EDGE_PX = 8;

const menu = element("dialog", { id: "export-menu", ariaLabel: "Export" });

/** Give each card its button. `scene` is null without WebGL 2. */
export function startExports(scene) {
  document.body.append(menu);
  menu.onclick = ({ target, clientX, clientY }) => {
    const { left, right, top, bottom } = menu.getBoundingClientRect();
    const outside = clientX < left || clientX > right || clientY < top || clientY > bottom;
    if (target === menu && outside) menu.close();
  };
  for (const card of document.querySelectorAll(".card")) {
    const button = element("button", { className: "icon export", title: "Export", ariaLabel: "Export", ariaHasPopup: "dialog" });
    button.onclick = () => open(card, button, scene);
    card.querySelector("[data-enlarge]").before(button);
  }
}

function open(card, button, scene) {
  const { figures, data, hasImage } = offersOf(card, scene);
  const items = (offers) => offers.map((offer) => element("button", { onclick: () => run(offer) }, offer.title));
  const heading = (text) => element("h3", {}, text);
  const methods = element("button", { onclick: () => menu.close() }, "Methods paragraph and commands…");
  methods.dataset.opens = "methods";
  menu.replaceChildren(
    ...(figures.length ? [heading("Figure, on white"), ...items(figures), paperChoices(hasImage)] : []),
    heading("Data"),
    ...items(data),
    methods,
  );
  menu.showModal();
  const { right, bottom } = button.getBoundingClientRect();
  menu.style.left = `${clamp(right - menu.offsetWidth, EDGE_PX, innerWidth - menu.offsetWidth - EDGE_PX)}px`;
  menu.style.top = `${clamp(bottom, EDGE_PX, innerHeight - menu.offsetHeight - EDGE_PX)}px`;
}

/** The menu is modal, so the view holds still while a file is made. Closing it cancels. */
async function run({ title, run: make }) {
  const cancel = new AbortController();
  const bar = element("progress", { ariaLabel: title });
  const close = element("button", { onclick: () => menu.close() }, "Cancel");
  const state = element("p", { role: "status" }, `${title}…`);
  menu.onclose = () => menu.open || cancel.abort();
  menu.replaceChildren(state, bar, close);
  close.focus();
  try {
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    await until(() => cancel.signal.aborted || document.body.dataset.state !== "asking");
    cancel.signal.throwIfAborted();
    await make({ signal: cancel.signal, progress: (share) => (bar.value = share) });
    if (!cancel.signal.aborted) menu.close();
  } catch (error) {
    Object.assign(state, { className: "problem", textContent: `Not exported. ${error.message}` });
    close.textContent = "Close";
    bar.remove();
  }
}

function paperChoices(hasImage) {
  const list = (name, ariaLabel, options) => {
    const entries = Object.entries(options).map(([value, text]) => new Option(text, value, false, Number(value) === choices[name]));
    return element("select", { ariaLabel, onchange: ({ target }) => (choices[name] = Number(target.value)) }, ...entries);
  };
  const tick = (name, text, title) => {
    const onchange = ({ target }) => (choices[name] = target.checked);
    return element("label", { title }, element("input", { type: "checkbox", checked: choices[name], onchange }), text);
  };
  return element(
    "div",
    { className: "paper" },
    list("widthMm", "Width", WIDTHS),
    list("dpi", "Resolution", RESOLUTIONS),
    tick("caption", "Caption", "Name the subject, the run and the time under the figure."),
    hasImage ? tick("crosshair", "Crosshair", "Draw the crosshair in the figure.") : "",
  );
}
