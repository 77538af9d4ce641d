// Whether an edit leaves nothing of a text, and so begins another program.

import type { Transaction } from "@codemirror/state";
import { isBlank } from "./project";

/** Whether all that an edit leaves is blank. */
export function keepsNothing({ changes, startState: { doc } }: Transaction): boolean {
  let isKept = false;
  changes.iterGaps((from, _, length) => (isKept ||= !isBlank(doc.sliceString(from, from + length))));
  return !(isKept as boolean);
}

/** Whether an edit fills an empty editor, deletes the last of a text, or puts another in its place. */
export function isReplacement(change: Transaction): boolean {
  if (!change.docChanged || change.isUserEvent("undo") || change.isUserEvent("redo")) return false;
  const { doc, selection } = change.startState;
  const [wasEmpty, isEmpty] = [isBlank(doc.toString()), isBlank(change.newDoc.toString())];
  if (wasEmpty || isEmpty) return wasEmpty !== isEmpty;
  const { from, to } = selection.main;
  const isAllSelected = isBlank(doc.sliceString(0, from) + doc.sliceString(to));
  // What is typed over a selection comes as only the part that differs.
  return isAllSelected && (change.isUserEvent("input.type") || keepsNothing(change));
}
