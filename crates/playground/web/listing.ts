// The registers, and the next instructions as their cells now are.

import { element, fill, make, setText } from "./dom";
import type { Machine, Row } from "./protocol";

/** A row is a button for its breakpoint, which a program with no lines can get only here. */
export class ListingPanel {
  readonly #list = element("listing", HTMLElement);
  #rows: Row[] = [];

  constructor(private readonly toggleBreakpoint: (row: Row) => void) {}

  show({ registers, listing }: Pick<Machine, "registers" | "listing">): void {
    const pair = ([name, value]: [string, string]): HTMLElement =>
      make("span", "", make("span", "name", name), ` ${value}`);
    element("registers", HTMLElement).replaceChildren(...registers.map(pair));

    this.#rows = listing;
    const buttons = fill(this.#list, listing.length, () => this.#button());
    listing.forEach(({ address, text, isNext, hasBreakpoint }, index) => {
      const button = buttons[index] as HTMLElement;
      const [, place, assembly] = [...button.children] as [HTMLElement, HTMLElement, HTMLElement];
      setText(place, address ?? "");
      setText(assembly, text);
      button.classList.toggle("next", isNext);
      button.ariaPressed = String(hasBreakpoint);
      button.ariaLabel = `Breakpoint at ${address ?? "the next command"}: ${text}`;
    });
  }

  #button(): HTMLElement {
    const button = make(
      "button",
      "",
      make("span", "breakpoint"),
      make("span", "address"),
      make("span", "code"),
    );
    button.onclick = () => {
      const row = this.#rows[[...this.#list.children].indexOf(button)];
      if (row) this.toggleBreakpoint(row);
    };
    return button;
  }
}
