/** The little that is needed to build and size elements outside React. */

/** Create an element. Text is always set as text, never parsed. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Set an element's text only if it differs, which spares a layout in every frame. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Wait until `find` gives something, and give it. */
export async function until(find) {
  for (;;) {
    const found = find();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

/** Wrap `work` so that any number of calls run it once, before the next paint. */
export function oncePerFrame(work) {
  let queued = false;
  return () => {
    if (queued) return;
    queued = true;
    requestAnimationFrame(() => {
      queued = false;
      work();
    });
  };
}

/** Size a canvas to its box, and give its cleared context in CSS pixels. */
export function fitted(canvas, width, height) {
  const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  // A canvas in main memory keeps drawing while a software GPU is busy with the 3-D view.
  const context = canvas.getContext("2d", { willReadFrequently: true });
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

/** Write a number with a true minus sign, to three significant digits unless told. */
export function numeral(value, decimals) {
  if (!Number.isFinite(value)) return "–";
  const text = decimals === undefined ? String(Number(value.toPrecision(3))) : value.toFixed(decimals);
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

/** Keep a value between two bounds. */
export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}
