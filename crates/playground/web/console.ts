// Output as numbers or text.

import { counted, element, make, setText } from "./dom";
import type { Console } from "./protocol";

/** So many lines in a row with one length are taken for a map. */
const MAP_ROWS = 4;
/** Longer ones are rather a flood of digits, which is better wrapped. */
const MAX_MAP_COLUMNS = 250;

/** The console. A map in it gets smaller letters rather than broken lines. */
export class ConsolePanel {
  /** Whether the program has written anything. */
  hasOutput = false;
  readonly #output = element("output", HTMLElement);
  readonly #omitted = element("omitted", HTMLElement);

  show({ omitted, pieces }: Console): void {
    this.hasOutput = pieces.some(({ isInput }) => !isInput);
    this.#output.replaceChildren(
      ...pieces.map(({ text, isInput }) => (isInput ? make("span", "typed", text) : text)),
    );
    this.#output.style.setProperty("--columns", String(widestMap(pieces.map(({ text }) => text).join(""))));
    setText(this.#omitted, omitted > 0 ? `${counted(omitted, "earlier output")} not shown` : "");
  }

  /** Scrolls to the latest output. */
  follow(): void {
    element("scrollback", HTMLElement).scrollTop = 0;
  }
}

/** The columns of the widest map in a text, or 1 if it has none. */
function widestMap(text: string): number {
  let [widest, columns, rows] = [1, 0, 0];
  for (const { length } of text.split("\n")) {
    [columns, rows] = [length, length === columns ? rows + 1 : 1];
    if (rows >= MAP_ROWS && columns <= MAX_MAP_COLUMNS) widest = Math.max(widest, columns);
  }
  return widest;
}
