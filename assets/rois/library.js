/** Starting, importing and deleting ROI sets. */

import { element, setText } from "../core/dom.js";
import { remark } from "../core/states.js";
import { edit } from "./edits.js";
import { set } from "./set.js";
import { button } from "./widgets.js";

const LARGEST_BYTES = 45e6;

/** Put the buttons under the list of sets, and the form into its dialog. */
export function startLibrary() {
  const dialog = document.getElementById("roi-new-set");
  const chooser = element("input", { type: "file", id: "roi-file", multiple: true, hidden: true });
  chooser.onchange = () => importFiles([...chooser.files]).finally(() => (chooser.value = ""));
  const importing = "Add a table of name, x, y, z and radius_mm, or a NIfTI mask or label image, in the run's space";
  const remove = button("Delete", "Delete the set for everyone", () => {
    if (confirm(`Delete the ROI set "${set.data.name}" for everyone?`)) edit({ action: "delete" });
  });
  const buttons = [button("New…", "Start another set", () => dialog.showModal()), button("Import…", importing, () => chooser.click()), remove];
  const credit = element("p", { className: "remark", id: "roi-credit" });
  document.getElementById("roi-library").append(element("div", { className: "segments" }, ...buttons), chooser, credit);
  document.getElementById("roi-new-form").append(newSetForm(dialog));
  set.changed.on(() => {
    setText(credit, set.data?.credit ?? "");
    remove.disabled = !set.data?.revision;
  });
}

function newSetForm(dialog) {
  const name = element("input", { required: true, maxLength: 120, name: "name" });
  const start = element("select", { name: "start" });
  const problem = element("p", { role: "alert" });
  const form = element(
    "form",
    {},
    element("label", {}, "Name", name),
    element("label", {}, "Start from", start),
    element("button", { type: "submit" }, "Create"),
    problem,
  );
  const offer = () => {
    const papers = set.data?.starting.map((each) => [each, `${each} (Li et al., 2012)`]) ?? [];
    const starts = [["empty", "No ROIs"], ...(set.data ? [["copy", `A copy of ${set.data.name}`]] : []), ...papers];
    if (!dialog.open) start.replaceChildren(...starts.map(([value, text]) => element("option", { value }, text)));
  };
  set.changed.on(offer);
  form.onsubmit = async (event) => {
    event.preventDefault();
    const action = { action: "create", name: name.value, start: start.value };
    if (!(await edit(action, (text) => setText(problem, text)))) return;
    form.reset();
    setText(problem, "");
    dialog.close();
  };
  return form;
}

async function importFiles(files) {
  if (files.length > 2) remark("Choose one table, or one image with the table of its labels' names.");
  else if (files.some(({ size }) => size > LARGEST_BYTES)) remark(`${files[0].name} is over 45 MB. Compress it as .nii.gz.`);
  else if (files.length) await edit({ action: "import", files: await Promise.all(files.map(encoded)) });
}

function encoded(file) {
  return new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onerror: reject });
    reader.onload = () => resolve({ name: file.name, content: reader.result.split("base64,")[1] ?? "" });
    reader.readAsDataURL(file);
  });
}
