/** Keeps the page truthful when a request fails or a session ends, and offers to sign out. */

import { element } from "./dom.js";
import { jobUnreachable, running } from "./jobs.js";
import { NO_SERVER } from "./sources.js";
import { remark } from "./states.js";
import { config } from "./view.js";

const SIGNED_OUT = "You are no longer signed in. Reload the page to sign in and return to this view.";
const MOST_POLLS = 5;
const PAUSE_MS = 1000;

const send = window.fetch.bind(window);

/** Watch every request. Dash has no hook for a failed one, and would drop its job in silence. */
export function startConnection() {
  window.fetch = watchedFetch;
  if (!config.account) return;
  const button = element("button", {}, "Sign out");
  const form = { id: "sign-out", method: "post", action: "sign-out" };
  document.getElementById("help").append(element("form", form, `Signed in as ${config.account} `, button));
}

async function watchedFetch(address, options) {
  const isCallback = String(address).includes("_dash-update-component");
  const kind = isCallback && /^\{"output":"([\w-]+)-job-outcome\.data"/.exec(options.body)?.[1];
  const job = running.get(kind);
  const lose = (message) => job && running.get(kind) === job && jobUnreachable(kind, message);
  try {
    // Asking how a job stands changes nothing, so it can be repeated to another web worker.
    const response = await persist(address, options, job && address.includes("cacheKey=") ? MOST_POLLS : 1);
    if (response.status === 401) remark(SIGNED_OUT);
    if (!response.ok) lose(response.status === 401 ? SIGNED_OUT : NO_SERVER);
    return response;
  } catch (error) {
    lose(NO_SERVER);
    throw error;
  }
}

async function persist(address, options, tries) {
  for (let left = tries - 1; left > 0; left--) {
    const response = await send(address, options).catch(() => null);
    if (response && response.status < 500) return response;
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  return send(address, options);
}
