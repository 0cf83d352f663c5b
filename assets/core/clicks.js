/** Turns a click on a button or a table's row into a change of the view. */

import { update, view } from "./view.js";

let adding = false;

/** Listen for clicks anywhere on the page. */
export function startClicks() {
  for (const type of ["pointerdown", "keydown"]) {
    document.addEventListener(type, (event) => (adding = event.shiftKey), { capture: true });
  }
  document.addEventListener("click", ({ target }) => activate(target));
  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target.closest(".ag-row")) activate(target);
  });
}

/** Apply some settings. While Shift is held, a `selection` among them is added or taken away. */
export function choose(settings) {
  if (!adding || !("selection" in settings)) return update(settings);
  const parts = new Set(view.selection.split("|"));
  for (const part of settings.selection.split("|")) {
    if (!parts.delete(part)) parts.add(part);
  }
  parts.delete("");
  return update({ ...settings, selection: [...parts].join("|") });
}

function activate(target) {
  const button = target.closest("[data-set]");
  const row = target.closest(".ag-row");
  document.getElementById(target.closest("[data-opens]")?.dataset.opens)?.showModal();
  if (button) update(JSON.parse(button.dataset.set));
  if (row) {
    const table = window.dash_ag_grid.getApi(row.closest(".table").id);
    const settings = table.getRowNode(row.getAttribute("row-id"))?.data.set;
    if (settings) choose(settings);
  }
}
