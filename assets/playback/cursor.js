/** The time cursor over a plot. It moves by CSS, which costs a hundredth of a relayout. */

import { element } from "../core/dom.js";
import { afterPlot, xAxis } from "../core/plots.js";
import { clock, seek } from "./clock.js";

/** Give a card's plot a cursor that follows the clock; a click or a drag on the plot seeks. */
export function addCursor(cardId) {
  const body = document.querySelector(`#${cardId} .body`);
  const cursor = element("div", { className: "cursor", hidden: true });
  body.append(cursor);
  let axis = null;
  const follow = () => {
    const pixel = axis?.toPixel(clock.time);
    cursor.hidden = !axis?.covers(pixel);
    cursor.style.transform = `translateX(${pixel}px)`;
  };
  afterPlot(cardId, (plot) => {
    axis = plot.data.length ? xAxis(plot) : null;
    follow();
  });
  clock.ticked.on(follow);

  const pixelOf = (event) => event.clientX - body.getBoundingClientRect().left;
  body.addEventListener("pointerdown", (down) => {
    if (down.button || down.target.closest(".legend") || !axis?.covers(pixelOf(down))) return;
    const drag = (event) => seek(axis.toValue(pixelOf(event)), { dragging: true });
    const drop = (event) => {
      window.removeEventListener("pointermove", drag);
      seek(axis.toValue(pixelOf(event)));
    };
    window.addEventListener("pointermove", drag);
    window.addEventListener("pointerup", drop, { once: true });
    drag(down);
  });
}
