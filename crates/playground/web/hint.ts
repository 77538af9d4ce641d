// The offer of another format, for input or output that plainly suits it.

import { element, onClick, setText } from "./dom";
import type { Format } from "./protocol";

/** A format to switch to, with the input to send again in it, if it is about one. */
export interface Hint {
  message: string;
  offer: string;
  format: Format;
  input?: string;
}

/** The hint for outputs that suit a format. */
export function outputHint(format: Format): Hint {
  const [looks, offer] = {
    numbers: ["numbers", "Show as numbers"],
    text: ["text", "Show as text"],
    screen: ["a picture", "Show on the screen"],
  }[format] as [string, string];
  return { message: `The output looks like ${looks}.`, offer, format };
}

/** The hint for an input that was refused as numbers, if it is words. */
export function refusedInputHint(input: string): Hint | null {
  if (!/^\s*\p{L}/u.test(input)) return null;
  return { message: "That input looks like text.", offer: "Send as text", format: "text", input };
}

/** The hint for a first input that went in as text unasked, if it is only numbers. */
export function firstInputHint(input: string): Hint | null {
  if (!/^ *-?\d+([ ,]+-?\d+)* *$/.test(input)) return null;
  const message = "That went in as text: a code for each character.";
  return { message, offer: "Start again with numbers", format: "numbers", input };
}

/** The strip that shows a hint. */
export class HintPanel {
  #hint: Hint | null = null;

  constructor(on: { take(hint: Hint): void; decline(): void }) {
    onClick("hint-take", () => {
      if (this.#hint) on.take(this.#hint);
    });
    onClick("hint-decline", () => on.decline());
  }

  show(hint: Hint | null): void {
    this.#hint = hint;
    element("hint", HTMLElement).hidden = !hint;
    setText(element("hint-text", HTMLElement), hint?.message ?? "");
    setText(element("hint-take", HTMLElement), hint?.offer ?? "");
  }
}
