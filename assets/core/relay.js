/** Takes the changes that Dash's clientside callbacks report: see `app/wiring/relay.py`. */

import { Signal } from "./signal.js";

/** Emitted with a component's id, as text or as an object, and its property's new value. */
export const relayed = new Signal();

(window.dash_clientside ??= {}).boldscope = {
  relay() {
    for (const { prop_id: name, value } of window.dash_clientside.callback_context.triggered) {
      const id = name.slice(0, name.lastIndexOf("."));
      relayed.emit(id.startsWith("{") ? JSON.parse(id) : id, value);
    }
  },
};
