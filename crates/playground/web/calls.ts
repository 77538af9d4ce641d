// The backtrace: the calls in progress, from the innermost.

import { counted, element, fill, make, setText } from "./dom";
import type { Calls, Frame } from "./protocol";

/** A row is a button that goes to the place of its frame. */
export class CallsPanel {
  readonly #list = element("frames", HTMLElement);
  readonly #note = element("calls-note", HTMLElement);
  #frames: Frame[] = [];

  constructor(private readonly visit: (frame: Frame) => void) {}

  /** There are no `calls` while they are still being found. */
  show(calls: Calls | null): void {
    this.#frames = calls?.frames ?? [];
    const buttons = fill(this.#list, this.#frames.length, () => this.#button());
    this.#frames.forEach((frame, index) => {
      const [name, place] = [...(buttons[index]?.children ?? [])] as [HTMLElement, HTMLElement];
      setText(name, frame.function);
      setText(place, `${frame.line === null ? `at ${frame.address}` : `line ${frame.line}`}, rb ${frame.rb}`);
    });
    const hidden = (calls?.depth ?? 0) - this.#frames.length;
    setText(
      this.#note,
      !calls ? "Finding the calls…" : hidden > 0 ? `and ${counted(hidden, "outer one")}` : "",
    );
  }

  #button(): HTMLElement {
    const button = make("button", "", make("span", "code"), make("span", "address"));
    button.onclick = () => {
      const frame = this.#frames[[...this.#list.children].indexOf(button)];
      if (frame) this.visit(frame);
    };
    return button;
  }
}
