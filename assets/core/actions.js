/** Asks the server to change something that is saved. */

import { NO_SERVER } from "./sources.js";
import { query } from "./view.js";

/** Post an action for the present view, and give `{result}`, or `{problem}` in words. */
export async function act(name, fields = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) };
  const response = await fetch(`actions/${name}?${query()}`, options).catch(() => null);
  return response?.ok ? response.json() : { problem: NO_SERVER };
}
