/** The button that turns a component's peaks into ROIs. */

import { act } from "../core/actions.js";
import { element } from "../core/dom.js";
import { update, watch } from "../core/view.js";
import { setChanged } from "../rois/set.js";

/** Add the button, and say under it what it did. */
export function startPeaks() {
  const title = "Put a sphere on the peak of each cluster shown, in an ROI set of their own";
  const outcome = element("p", { className: "remark", role: "status" });
  async function onclick() {
    const { result, problem } = await act("component-peaks");
    outcome.textContent = problem ?? result.message;
    if (problem) return;
    update({ roi_set: result.set });
    setChanged();
  }
  document.getElementById("ica-peaks").append(element("button", { title, onclick }, "Turn its peaks into ROIs"), outcome);
  watch(["ica_component"], () => outcome.replaceChildren());
}
