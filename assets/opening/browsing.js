/** The dialog's first screen: recent studies, the server's folders, and a place to drop files. */

import { element } from "../core/dom.js";
import { box, button, cross, spellBytes } from "./parts.js";
import { chosen } from "./uploads.js";

/**
 * @param {{home: any, listing: any, containing: string, field: any}} state `field` is the form's
 *   row for which a file is wanted, or null while a study is.
 * @param {Record<string, Function>} act
 */
export function browsing(state, act) {
  const right = box("folders", toolbar(state, act), entries(state, act), dropZone(state.home.limit, act));
  return box("browsing", !state.field && studies(state.home, act), right);
}

function studies({ recent, served, demo }, act) {
  const row = (name, detail, study, ...more) => {
    const open = button("", () => act.visit(study), { title: detail });
    open.append(element("b", {}, name), element("small", {}, detail));
    return box("study", open, ...more);
  };
  const rows = recent.map(({ name, path, study }) => {
    const forget = cross(`Forget ${name} and your answers about it`, () => act.forget(study));
    return row(name, path.split(/[\\/]/).slice(-3, -1).join(" / "), study, forget);
  });
  return box(
    "studies",
    element("h3", {}, "Recent"),
    box("recent", ...rows, !rows.length && element("p", { className: "remark" }, "What you open is listed here.")),
    served && row(served.name, "The study that is served", served.study),
    row("Demo", "A simulated study", demo),
  );
}

function toolbar({ listing, containing }, act) {
  const trail = [{ name: "Folders", place: "" }, ...listing.trail];
  const steps = trail.map(({ name, place }) => button(name, () => act.browse({ place })));
  const help = "Filter, or paste a path";
  const find = element("input", { name: "find", value: containing, placeholder: help, ariaLabel: help });
  find.onchange = ({ target: { value } }) =>
    act.browse(/[\\/]/.test(value) ? { path: value } : { place: listing.place, containing: value });
  return box("toolbar", element("nav", { className: "trail", ariaLabel: "Path" }, ...steps), find);
}

function entries({ listing, containing }, act) {
  const rows = listing.entries.map(({ name, place, size }) => {
    const isFolder = size === null;
    const open = button("", () => (isFolder ? act.browse({ place }) : act.choose(place)));
    open.append(element("span", {}, name), element("small", {}, isFolder ? "›" : spellBytes(size)));
    const remove = listing.place === "uploads" && cross(`Delete ${name} from the server`, () => act.deleteUpload(name));
    return box(isFolder ? "entry folder" : "entry", open, remove);
  });
  let remark = listing.left_out ? `${listing.left_out.toLocaleString("en")} more. Use the filter to find them.` : "";
  if (!rows.length) remark = containing ? "No name here matches the filter." : "This folder is empty.";
  if (!rows.length && !listing.place) remark = "No folder is on offer. Whoever runs boldscope can name some in BOLDSCOPE_FOLDERS.";
  return box("entries", ...rows, remark && element("p", { className: "remark" }, remark));
}

function dropZone({ bytes, setting }, act) {
  const input = (text, properties) => {
    const onchange = ({ target }) => act.upload(chosen(target.files));
    const hidden = element("input", { type: "file", hidden: true, onchange, ...properties });
    return [button(text, () => hidden.click()), hidden];
  };
  const limit = element("small", {}, `They are copied to the server: up to ${spellBytes(bytes)} at a time (${setting}).`);
  return box(
    "drop",
    box("", "Or drop files or a folder anywhere on the page.", limit),
    ...input("Files…", { multiple: true }),
    ...input("Folder…", { webkitdirectory: true }),
  );
}
