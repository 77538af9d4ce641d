// The field in which input is typed.

import { element } from "./dom";
import { InputHistory } from "./input-history";

/** Shows the open program's line of input. The arrow keys bring back those that were sent before. */
export class InputField {
  readonly field = element("input", HTMLTextAreaElement);
  #history = new InputHistory();

  /** `send` says whether the input was taken. If not, it is left to be mended. */
  constructor(private readonly send: (text: string) => Promise<boolean>) {
    element("input-form", HTMLFormElement).onsubmit = (event) => {
      event.preventDefault();
      void this.submit();
    };
    this.field.oninput = () => this.#history.type(this.field.value);
    this.field.onkeydown = (event) => this.#press(event);
    this.field.onfocus = () => this.#selectSuggestion();
    // The first click would place the caret. A second one may, to edit the suggestion.
    this.field.onmousedown = (event) => {
      if (!this.#history.isSuggested) return;
      event.preventDefault();
      this.field.focus();
      this.#selectSuggestion();
      this.#history.isSuggested = false;
    };
  }

  open(history: InputHistory): void {
    this.#history = history;
    this.#show();
    this.#selectSuggestion();
  }

  /** Sends the line in the field, or another in its place. */
  async submit(line = this.#history.line): Promise<void> {
    const history = this.#history;
    history.type(line);
    const text = history.take();
    this.#show();
    if ((await this.send(text)) || history.line !== "") return;
    history.type(text);
    this.#show();
  }

  #show(): void {
    if (this.field.value !== this.#history.line) this.field.value = this.#history.line;
  }

  #selectSuggestion(): void {
    if (this.#history.isSuggested && document.activeElement === this.field) this.field.select();
  }

  #press(event: KeyboardEvent): void {
    if (event.isComposing || event.shiftKey || event.ctrlKey || event.metaKey) return;
    const { value, selectionStart, selectionEnd } = this.field;
    // Among several lines that are being edited, the arrows move the caret as far as they can.
    const isAtEdge = (beyond: string): boolean => this.#history.isRecalled || !beyond.includes("\n");
    if (event.key === "Enter") {
      if (!event.repeat) void this.submit();
    } else if (event.key === "ArrowUp" && isAtEdge(value.slice(0, selectionStart))) this.#history.recall(1);
    else if (event.key === "ArrowDown" && isAtEdge(value.slice(selectionEnd))) this.#history.recall(-1);
    else return;
    event.preventDefault();
    this.#show();
  }
}
