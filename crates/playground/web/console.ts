// Output as numbers or text, and the line in which input is typed.

import { counted, element, make, setText } from "./dom";
import type { Console } from "./protocol";

/** The console. The arrow keys bring back what was typed before. */
export class ConsolePanel {
  readonly field = element("input", HTMLTextAreaElement);
  readonly #output = element("output", HTMLElement);
  readonly #omitted = element("omitted", HTMLElement);
  readonly #history: string[] = [];
  /** How far back in the history the field is. */
  #recalled = 0;

  /** `send` says whether the input was taken. If not, it is left to be mended. */
  constructor(send: (text: string) => Promise<boolean>) {
    const form = element("input-form", HTMLFormElement);
    form.onsubmit = (event) => {
      event.preventDefault();
      const text = this.field.value.replace(/\n$/, "");
      this.field.value = "";
      this.#remember(text);
      void send(text).then((isTaken) => {
        if (!isTaken) this.field.value ||= text;
      });
    };
    this.field.onkeydown = (event) => {
      if (event.isComposing || event.shiftKey || event.ctrlKey || event.metaKey) return;
      if (event.key === "Enter") form.requestSubmit();
      else if (this.field.value.includes("\n")) return;
      else if (event.key === "ArrowUp") this.#recall(this.#recalled + 1);
      else if (event.key === "ArrowDown") this.#recall(this.#recalled - 1);
      else return;
      event.preventDefault();
    };
  }

  show({ omitted, pieces }: Console): void {
    this.#output.replaceChildren(
      ...pieces.map(({ text, isInput }) => (isInput ? make("span", "typed", text) : text)),
    );
    setText(this.#omitted, omitted > 0 ? `${counted(omitted, "earlier output")} not shown` : "");
  }

  #remember(text: string): void {
    if (text !== "" && text !== this.#history.at(-1)) this.#history.push(text);
    this.#recalled = 0;
    element("scrollback", HTMLElement).scrollTop = 0;
  }

  #recall(depth: number): void {
    if (depth < 0 || depth > this.#history.length) return;
    this.#recalled = depth;
    this.field.value = this.#history[this.#history.length - depth] ?? "";
  }
}
