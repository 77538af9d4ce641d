// Whether an edit leaves nothing of a text, and so begins another program.

import type { Transaction } from "@codemirror/state";
import { isBlank } from "./project";

/** Whether all that an edit leaves is blank. */
export function keepsNothing({ changes, startState: { doc } }: Transaction): boolean {
  let isKept = false;
  changes.iterGaps((from, _, length) => (isKept ||= !isBlank(doc.sliceString(from, from + length))));
  return !(isKept as boolean);
}

/** Whether an edit deletes the last of a text, or puts another in its place. Undo and redo stay in one program. */
export function isReplacement(change: Transaction): boolean {
  if (!change.docChanged || change.isUserEvent("undo") || change.isUserEvent("redo")) return false;
  const { doc, selection } = change.startState;
  const { from, to, empty } = selection.main;
  const isAllSelected = !empty && isBlank(doc.sliceString(0, from) + doc.sliceString(to));
  // What is typed over a selection comes as only the part that differs.
  const isWhole = isAllSelected
    ? change.isUserEvent("input.type") || keepsNothing(change)
    : keepsNothing(change) && isBlank(change.newDoc.toString());
  return isWhole && !isBlank(doc.toString());
}
