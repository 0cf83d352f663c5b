/** The form that excludes or restores the subject or the run shown. */

import { act } from "../core/actions.js";
import { element } from "../core/dom.js";
import { Feed, sources } from "../core/sources.js";

const LONGEST_NOTE = 2000;

/** Build the form, and keep it on the subject shown. */
export function startExclusion() {
  const host = document.getElementById("exclusion");
  const feed = new Feed("exclusion", () => !host.closest("[hidden]"));
  const note = element("input", { placeholder: "Why? The note is kept.", ariaLabel: "Reason", maxLength: LONGEST_NOTE });
  const [subject, run] = ["exclude-subject", "exclude-run"].map((id) => element("button", { id }));
  const problem = element("p", { className: "problem", role: "alert" });
  const history = element("ul", { className: "remark" });
  host.append(note, element("div", { className: "row" }, subject, run), problem, history);

  async function decide(runId, isOut) {
    const decision = { subject: feed.data.subject, run: runId, excluded: !isOut, note: note.value };
    const answer = await act("exclusion", decision);
    problem.textContent = answer.problem ?? "";
    if (answer.problem) return;
    note.value = "";
    // Exclusions are no setting, so no source knows whether it depends on them.
    for (const source of sources.values()) source.invalidate();
  }
  subject.onclick = () => feed.data && decide("", feed.data.subject_is_out);
  run.onclick = () => feed.data && decide(feed.data.run, feed.data.run_is_out);

  feed.changed.on(() => {
    if (!feed.data) return;
    const verb = (isOut) => (isOut ? "Restore" : "Exclude");
    subject.textContent = `${verb(feed.data.subject_is_out)} ${feed.data.subject}`;
    run.textContent = `${verb(feed.data.run_is_out)} run`;
    problem.textContent = "";
    history.replaceChildren(...feed.data.history.toReversed().map((entry) => element("li", {}, entry)));
  });
}
