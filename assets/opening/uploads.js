/** Gathers dropped files and folders, and sends them piece by piece. */

import { ask } from "./requests.js";

const AT_ONCE = 3;

/** @typedef {{path: string, file: File}} Item A file, and its path within what was dropped. */

/** Call `dropped` with a promise of the items whenever files are dropped on the page. */
export function watchDrops(dropped) {
  let depth = 0;
  const listen = (type, handle) =>
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      handle(event.dataTransfer);
      document.body.classList.toggle("dropping", depth > 0);
    });
  listen("dragenter", () => depth++);
  listen("dragleave", () => (depth = Math.max(0, depth - 1)));
  listen("dragover", (transfer) => (transfer.dropEffect = "copy"));
  listen("drop", (transfer) => {
    depth = 0;
    // The browser empties the transfer as soon as this handler returns.
    const files = [...transfer.items].filter(({ kind }) => kind === "file");
    const tops = files.map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
    dropped(Promise.all(tops.map((top) => (top instanceof File ? chosen([top]) : below(top)))).then((lists) => lists.flat()));
  });
}

/** @returns {Item[]} The files of a file input. */
export function chosen(files) {
  const items = [...files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
  return items.filter(({ path }) => !path.split("/").some(isHidden));
}

/**
 * Send some items. The server sees their list first, and refuses it before any data are sent.
 * @param {Item[]} items
 * @param {(sent: number, total: number) => void} progress
 * @param {AbortSignal} signal
 */
export async function upload(items, progress, signal) {
  const files = items.map(({ path, file }) => [path, file.size]);
  const { upload: name, piece } = await ask("POST", "uploads", { json: { files } });
  const total = files.reduce((sum, [, size]) => sum + size, 0);
  const waiting = [...items.entries()];
  let sent = 0;
  const sendWaiting = async () => {
    while (waiting.length) {
      const [index, { file }] = waiting.shift();
      for (let offset = 0; offset === 0 || offset < file.size; offset += piece) {
        const body = file.slice(offset, offset + piece);
        await ask("PUT", `uploads/${name}/${index}/${offset}`, { body, signal });
        progress((sent += body.size), total);
      }
    }
  };
  progress(0, total);
  const senders = Array.from({ length: AT_ONCE }, sendWaiting);
  try {
    await Promise.all(senders);
    return await ask("POST", `uploads/${name}`);
  } catch (error) {
    waiting.length = 0;
    await Promise.allSettled(senders);
    await ask("DELETE", `uploads/${name}`);
    throw error;
  }
}

async function below(entry) {
  if (isHidden(entry.name)) return [];
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject)).catch(() => {
      throw new Error(`${entry.name}: the browser cannot read it. If it is a link, drop its target.`);
    });
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = entry.createReader();
  const lists = [];
  for (;;) {
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!some.length) return lists.flat();
    lists.push(...(await Promise.all(some.map(below))));
  }
}

function isHidden(name) {
  return name.startsWith(".");
}
