/** Binds Dash's controls to the view, both ways. */

import { relayed } from "./relay.js";
import { activity } from "./sources.js";
import { config, update, view, watch } from "./view.js";

/** What each control shows, so that its own echo is not taken for the user. */
const showing = new Map();

/** Make the controls follow the view. */
export function startControls() {
  for (const id of config.controls) showing.set(keyOf(id), config.defaults[id.setting]);
  relayed.on((id, value) => id.setting && controlChanged(id, value));
  watch(null, follow);
  activity.on(follow);
}

/** Take a control's new value from Dash. */
function controlChanged(id, value) {
  const given = id.kind === "number" && typeof value === "string" ? parseFloat(value) : value;
  const meant = Number.isNaN(given) ? null : given;
  if (showing.get(keyOf(id)) === meant) return;
  // A list drops its value while its choices lack it; `follow` puts it back once they arrive.
  const dropped = id.kind === "choice" && meant === null;
  showing.set(keyOf(id), dropped ? null : (meant ?? config.defaults[id.setting]));
  if (!dropped) update({ [id.setting]: meant });
}

function follow() {
  for (const id of config.controls) {
    const value = view[id.setting];
    if (showing.get(keyOf(id)) === value) continue;
    showing.set(keyOf(id), value);
    const props = id.kind === "switch" ? { checked: value } : { value: value ?? "" };
    window.dash_clientside.set_props(id, props);
  }
}

function keyOf({ setting, place }) {
  return `${setting}/${place}`;
}
