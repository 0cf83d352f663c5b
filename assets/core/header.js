/** The header's own behaviour: the link, the help, and keys that move about the study. */

import { element } from "./dom.js";
import { bindKeys } from "./keys.js";
import { shrink } from "./stage.js";
import { remark } from "./states.js";
import { config, link, update, view } from "./view.js";

const COPIED_MS = 1500;

/** Wire the header's buttons and the page-wide keys. */
export function startHeader() {
  const help = document.getElementById("help");
  document.getElementById("copy-link").onclick = copyLink;
  for (const dialog of document.querySelectorAll("dialog")) {
    const onclick = () => dialog.close();
    dialog.append(element("button", { className: "icon close", ariaLabel: "Close", onclick }));
  }
  const names = config.order;
  const byDigit = names.map((name, index) => [index + 1, () => update({ workspace: name })]);
  bindKeys(`1 – ${names.length}`, "Go to a workspace", Object.fromEntries(byDigit));
  bindKeys("[  ]", "Previous and next subject", { "[": () => turn(-1), "]": () => turn(1) });
  bindKeys("Esc", "Clear the selection", { Escape: () => shrink() || update({ selection: "" }) });
  bindKeys("?", "Show this help", { "?": () => help.showModal() });
}

function turn(step) {
  const { subjects } = config;
  update({ subject: subjects.at((subjects.indexOf(view.subject) + step) % subjects.length) });
}

async function copyLink({ currentTarget: button }) {
  try {
    await navigator.clipboard.writeText(link());
  } catch {
    remark(`The browser does not allow copying here. This is the link: ${link()}`);
    return;
  }
  button.classList.add("done");
  setTimeout(() => button.classList.remove("done"), COPIED_MS);
}
