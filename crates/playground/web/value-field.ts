// The value of the cell in view, which can be typed over.

import { element, setText } from "./dom";
import type { Memory } from "./protocol";

/** A value of so many characters fits the narrowest field. */
const ALWAYS_FITS = 6;

/** It shows what the cell holds, except while it is plainly marked as not set. */
export class ValueField {
  readonly #field = element("value", HTMLInputElement);
  #memory: Pick<Memory, "selected" | "problem"> = { selected: null, problem: null };
  /** Whether the field holds the user's typing, which nothing may replace. */
  #isUnsent = false;
  #refusal: string | null = null;

  /** `set` patches the cell, or else says why not. */
  constructor(private readonly set: (value: string) => Promise<string | null>) {
    this.#field.onfocus = () => this.#field.select();
    this.#field.oninput = () => this.#update(true, null);
    this.#field.onblur = () => this.#update(false, this.#refusal);
    this.#field.onkeydown = ({ key, repeat }) => {
      if (key === "Escape") this.drop();
      if (key === "Enter" && this.#isUnsent && !repeat) void this.#send();
    };
  }

  show(memory: Memory, isReadOnly: boolean): void {
    this.#memory = memory;
    this.#field.readOnly = isReadOnly;
    this.#update(this.#isUnsent, this.#refusal);
  }

  /** Drops what was typed, and any refusal of it. */
  drop(): void {
    this.#update(false, null);
  }

  /** Notes that the machine has moved, which outdates the refusal of a value that is no longer in the field. */
  forgetRefusal(): void {
    if (!this.#isUnsent) this.#refusal = null;
  }

  async #send(): Promise<void> {
    const typed = this.#field.value;
    // Whatever is typed next is another value.
    this.#field.select();
    const refusal = await this.set(typed);
    const isStill = this.#isUnsent && (refusal !== null || this.#field.value !== typed);
    this.#update(isStill, refusal && `Not set: ${refusal}`);
  }

  #update(isUnsent: boolean, refusal: string | null): void {
    [this.#isUnsent, this.#refusal] = [isUnsent, refusal];
    const [field, { selected, problem }] = [this.#field, this.#memory];
    const value = selected?.value ?? "";
    if (!isUnsent && field.value !== value) {
      field.value = value;
      // Typing then still replaces it.
      if (document.activeElement === field) field.select();
    }
    field.disabled = !selected;
    field.classList.toggle("unsent", isUnsent);
    field.ariaInvalid = String(isUnsent && refusal !== null);
    const error = problem ?? refusal;
    const isCut = value.length > ALWAYS_FITS && field.scrollWidth > field.clientWidth;
    const note = isUnsent ? "Not set until Enter." : isCut ? `In full: ${value}` : "";
    setText(element("cell-problem", HTMLElement), error ?? "");
    setText(element("cell-note", HTMLElement), error === null ? note : "");
  }
}
