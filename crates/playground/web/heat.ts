// The profile in the editor's gutter: the steps of each line.

import { type Extension, RangeSet, StateEffect, StateField, type Text } from "@codemirror/state";
import { EditorView, gutter, GutterMarker } from "@codemirror/view";
import { counted, heatOf, make } from "./dom";
import type { Heat } from "./protocol";

const compact = new Intl.NumberFormat("en", { notation: "compact" });

/** Gives the lines their counts. */
export const setHeat = StateEffect.define<Heat["lines"]>();

class Count extends GutterMarker {
  constructor(
    readonly steps: number,
    readonly heat: number,
  ) {
    super();
  }

  override eq({ steps, heat }: Count): boolean {
    return steps === this.steps && heat === this.heat;
  }

  override toDOM(): Node {
    const count = make("span", "heat", compact.format(this.steps));
    count.style.setProperty("--heat", String(this.heat));
    count.title = counted(this.steps, "step");
    return count;
  }
}

function markers(lines: Heat["lines"], doc: Text): RangeSet<GutterMarker> {
  const highest = lines.reduce((most, [, steps]) => Math.max(most, steps), 0);
  const ranges = lines
    .filter(([line]) => line <= doc.lines)
    .map(([line, steps]) => new Count(steps, heatOf(steps, highest)).range(doc.line(line).from));
  return RangeSet.of(ranges);
}

/** The counts, which an edit makes unknown. */
const counts = StateField.define<RangeSet<GutterMarker>>({
  create: () => RangeSet.of([]),
  update(old, { docChanged, effects, newDoc }) {
    const effect = effects.findLast((effect) => effect.is(setHeat));
    return effect ? markers(effect.value, newDoc) : docChanged ? RangeSet.of([]) : old;
  },
});

/** The gutter, which takes no room while it is empty. */
export function heatGutter(): Extension {
  return [counts, gutter({ class: "cm-heat", markers: (view: EditorView) => view.state.field(counts) })];
}
