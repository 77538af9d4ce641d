// The editor's breakpoints, and its mark on the line that runs next.

import { type EditorState, type Extension, RangeSet, StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView, gutter, GutterMarker, keymap, lineNumbers } from "@codemirror/view";
import { make } from "./dom";

/** Toggles the breakpoint of the line that starts at a position. */
const toggle = StateEffect.define<number>();
/** Removes every breakpoint. */
export const clearBreakpoints = StateEffect.define<true>();
/** Marks the line that starts at a position, or none. */
export const markNext = StateEffect.define<number | null>();

const dot = new (class extends GutterMarker {
  override toDOM(): Node {
    return make("span", "breakpoint");
  }
})();

function positions(markers: RangeSet<GutterMarker>): number[] {
  const found: number[] = [];
  markers.between(0, Infinity, (from) => void found.push(from));
  return found;
}

/** Each breakpoint stands at the start of its line, and follows that line through edits. */
export const breakpoints = StateField.define<RangeSet<GutterMarker>>({
  create: () => RangeSet.empty as RangeSet<GutterMarker>,
  update(old, { changes, docChanged, effects, newDoc, startState }) {
    if (!docChanged && !effects.some((effect) => effect.is(toggle) || effect.is(clearBreakpoints)))
      return old;
    const starts = new Set<number>();
    for (const position of positions(old)) {
      const { from, to } = startState.doc.lineAt(position);
      const [start, end] = [changes.mapPos(from, 1), changes.mapPos(to, -1)];
      const isDeleted = from < to && start >= end;
      if (!isDeleted) starts.add(newDoc.lineAt(start).from);
    }
    for (const effect of effects) {
      if (effect.is(clearBreakpoints)) starts.clear();
      if (effect.is(toggle) && !starts.delete(effect.value)) starts.add(effect.value);
    }
    return RangeSet.of(
      [...starts].map((start) => dot.range(start)),
      true,
    );
  },
});

/** The line that runs next, which an edit makes unknown. */
export const nextLine = StateField.define<number | null>({
  create: () => null,
  update: (old, { docChanged, effects }) =>
    effects.reduce((at, effect) => (effect.is(markNext) ? effect.value : at), docChanged ? null : old),
  provide: (field) =>
    EditorView.decorations.from(field, (at) =>
      at === null ? Decoration.none : Decoration.set(Decoration.line({ class: "next" }).range(at)),
    ),
});

/** The starts of the lines that have breakpoints. */
export function breakpointPositions(state: EditorState): number[] {
  return positions(state.field(breakpoints));
}

/** Toggles the breakpoint of the line that holds a position. */
export function toggleBreakpoint(view: EditorView, position: number): true {
  view.dispatch({ effects: toggle.of(view.state.doc.lineAt(position).from) });
  return true;
}

/** The gutters, with the clicks and keys that set breakpoints. */
export function breakpointGutter(): Extension {
  const domEventHandlers = {
    mousedown: (view: EditorView, line: { from: number }) => toggleBreakpoint(view, line.from),
  };
  const run = (view: EditorView): boolean => toggleBreakpoint(view, view.state.selection.main.head);
  const markers = (view: EditorView): RangeSet<GutterMarker> => view.state.field(breakpoints);
  return [
    gutter({ class: "cm-breakpoints", markers, renderEmptyElements: true, domEventHandlers }),
    lineNumbers({ domEventHandlers }),
    keymap.of(["F9", "Mod-b"].map((key) => ({ key, run }))),
  ];
}
