/** Starts the background jobs that sources are waiting for, and remembers those that failed. */

import { relayed } from "./relay.js";
import { activity, refresh, sources, wantedSources } from "./sources.js";
import { query } from "./view.js";

const VANISHED = "The job left no result. If the study's files have changed, open it again; if not, check the cache's disk.";
const MOST_ATTEMPTS = 3;

/** @type {Map<string, {key: string, title: string, serial: string}>} By kind of job. */
export const running = new Map();

/** @type {Map<string, {message: string, cancelled: boolean}>} By the result's key. */
export const failures = new Map();

const attempts = new Map();

/** Take the outcome of a job's callback. */
function jobEnded(kind, { serial, error }) {
  const job = running.get(kind);
  if (job?.serial !== serial) return;
  end(kind, error && { message: error, cancelled: false });
}

/** Note that a job could not be started or followed. */
export function jobUnreachable(kind, message) {
  if (running.has(kind)) end(kind, { message, cancelled: false });
}

/** Note that the user cancelled a job. */
function jobCancelled(kind) {
  const job = running.get(kind);
  if (job) end(kind, { message: `${job.title}: cancelled.`, cancelled: true });
}

/** Give every failed or cancelled job, and every source in error, another try. */
export function retry() {
  failures.clear();
  attempts.clear();
  for (const source of sources.values()) {
    if (source.answer.error || source.answer.waiting.length) source.invalidate();
  }
}

function end(kind, failure) {
  const { key } = running.get(kind);
  running.delete(kind);
  document.getElementById(`${kind}-job`).hidden = true;
  if (failure) failures.set(key, failure);
  for (const source of sources.values()) {
    const waited = source.answer.waiting.some((wait) => wait.key === key) || source.answer.watching.includes(key);
    // An answer on its way may have been drawn just before the result was stored.
    if (!failure && (waited || source.busy)) source.invalidate();
  }
  refresh();
}

function start({ job: kind, key, title }) {
  attempts.set(key, (attempts.get(key) ?? 0) + 1);
  if (attempts.get(key) > MOST_ATTEMPTS) {
    failures.set(key, { message: VANISHED, cancelled: false });
    return;
  }
  const replaced = running.get(kind);
  if (replaced) attempts.delete(replaced.key);
  const serial = `${Date.now()}-${Math.random()}`;
  running.set(kind, { key, title, serial });
  document.getElementById(`${kind}-job`).hidden = false;
  window.dash_clientside.set_props(`${kind}-job-ask`, { data: { query: query(), serial } });
}

relayed.on((id, value) => {
  const [, kind, part] = /^(.+)-job-(outcome|cancel)$/.exec(id) ?? [];
  if (part === "outcome") jobEnded(kind, value);
  if (part === "cancel") jobCancelled(kind);
});

activity.on(() => {
  const current = wantedSources().filter((source) => !source.busy && !source.stale);
  const waits = current.flatMap((source) => source.answer.waiting);
  for (const wait of waits.filter(({ key }) => !failures.has(key))) {
    const stillNeeded = waits.some(({ key }) => key === running.get(wait.job)?.key);
    if (!stillNeeded) start(wait);
  }
});
