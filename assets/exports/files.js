/** Hands files to the user: those made here, and those that the server makes. */

import { element } from "../core/dom.js";
import { query, view } from "../core/view.js";

const KEPT_MS = 60_000;
const FORMULA = /^\s*[=+\-@]/;

/** Whether the data on the page are simulated. */
export function isSimulated() {
  return !document.getElementById("simulated").hidden;
}

/** Save something that a card shows, under a name that says whose it is. */
export function saveFrom(what, extension, blob) {
  const isOfCohort = view.scope === "group" || /^(roster|gallery|responses|effects|against)\b/.test(what);
  const words = [isSimulated() ? "simulated" : "", ...(isOfCohort ? ["cohort"] : [view.subject, view.run]), what].filter(Boolean);
  save(`${words.map((word) => word.replace(/[^\p{L}\p{N}_]+/gu, "-").slice(0, 48)).join("_")}.${extension}`, blob);
}

/** Save one of the server's downloads for the present view. */
export async function saveDownload(name, signal) {
  const response = await fetch(`downloads/${name}?${query()}`, { signal });
  if (response.status === 409) throw new Error((await response.json()).problem);
  if (!response.ok) throw new Error("The server refused the download. Reload the page and try again.");
  save(decodeURIComponent(response.headers.get("X-File-Name")), await response.blob());
}

/** Write rows as `write_table` does: text that a spreadsheet would run gets an apostrophe. */
export function tsv(rows) {
  return new Blob(rows.map((row) => `${row.map(cell).join("\t")}\n`), { type: "text/tab-separated-values" });
}

function cell(value) {
  if ((value ?? null) === null || Number.isNaN(value)) return "n/a";
  if (typeof value === "number") return String(value);
  const text = FORMULA.test(value) ? `'${value}` : String(value);
  return /["\t\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function save(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}
