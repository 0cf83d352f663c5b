/** Asks the Open dialog's routes, and turns their refusals into exceptions. */

import { NO_SERVER } from "../core/sources.js";

/**
 * @param {string} method
 * @param {string} route Below `open/`.
 * @param {{query?: Record<string, string>, json?: any, body?: Blob, signal?: AbortSignal}} parts
 */
export async function ask(method, route, { query = {}, json, body, signal } = {}) {
  const headers = { "Content-Type": json ? "application/json" : "application/octet-stream" };
  const options = { method, headers, signal, body: json ? JSON.stringify(json) : body };
  const response = await fetch(`open/${route}?${new URLSearchParams(query)}`, options).catch(() => null);
  signal?.throwIfAborted();
  if (!response) throw new Error(NO_SERVER);
  if (!response.ok) throw new Error(`The server refused this (${response.status} ${response.statusText}).`);
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}
