/** Keyboard shortcuts, and the list of them under `?`. */

import { element } from "./dom.js";

const actions = new Map();

/**
 * Bind keys, named as in `KeyboardEvent.key` with an optional `Ctrl+`, and list them in the help.
 * @param {string} caption The keys as the help shows them.
 * @param {string} help What they do.
 * @param {Record<string, () => void>} bindings
 */
export function bindKeys(caption, help, bindings) {
  for (const [key, action] of Object.entries(bindings)) actions.set(key, action);
  const keys = element("dt", {}, element("kbd", {}, caption));
  document.getElementById("keys").append(keys, element("dd", {}, help));
}

document.addEventListener("keydown", (event) => {
  const action = actions.get((event.ctrlKey || event.metaKey ? "Ctrl+" : "") + event.key);
  if (!action || event.altKey || ownsKey(event)) return;
  event.preventDefault();
  action();
});

/** Tell whether the focused element has its own use for a key. */
function ownsKey({ target, key }) {
  if (document.querySelector("dialog[open]")) return true;
  const typing = "textarea, input:not([type=checkbox], [type=range], [readonly])";
  if (target.matches(`${typing}, [data-expanded]`)) return true;
  if (key === " ") return target.matches(":is(button, summary, input):focus-visible");
  return key.startsWith("Arrow") && Boolean(target.closest("input, [role=slider], .table"));
}
