/** The dialog with the methods paragraph and the commands that repeat the results. */

import { element } from "../core/dom.js";
import { Feed, refresh } from "../core/sources.js";

const COPIED_MS = 1500;

/** Fill the dialog whenever it is open. */
export function startMethods() {
  const [dialog, body] = ["methods", "methods-body"].map((id) => document.getElementById(id));
  const feed = new Feed("methods", () => dialog.open);
  const show = () => {
    const { data, answer } = feed;
    if (feed.stale || feed.busy) body.replaceChildren(element("p", { className: "remark" }, "Loading…"));
    else if (answer.error || !data) body.replaceChildren(element("p", { className: "problem" }, answer.error || answer.empty));
    else body.replaceChildren(...content(data));
  };
  feed.changed.on(show);
  new MutationObserver(() => {
    if (dialog.open) feed.invalidate();
    else refresh();
    show();
  }).observe(dialog, { attributeFilter: ["open"] });
}

function content({ paragraph, script, gaps }) {
  const text = element("p", { className: "text" }, paragraph);
  const commands = element("pre", { className: "text" }, ...script.split("\n").map((line) => element("span", {}, line)));
  return [
    element("p", { className: "remark" }, "What this workspace shows, with the values in use. Add your acquisition and preprocessing."),
    ...gaps.map((gap) => element("p", { className: "problem" }, gap)),
    heading("For the paper", text, paragraph),
    text,
    ...(script ? [heading("To repeat it", commands, script), commands] : []),
  ];
}

/** Where the browser forbids copying, as it does without HTTPS, the text is selected instead. */
function heading(title, shown, text) {
  const button = element("button", { ariaLabel: `Copy: ${title}` }, "Copy");
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(text);
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = "Copy"), COPIED_MS);
    } catch {
      getSelection().selectAllChildren(shown);
      button.textContent = "Selected: press Ctrl+C";
    }
  };
  return element("h3", {}, title, button);
}
