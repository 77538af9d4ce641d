// The watched cells, at whose changes a run stops.

import { element, fill, make, onClick, setEnabled, setText } from "./dom";
import type { Machine } from "./protocol";

/** The button that watches the cell in view, and a list of those that are watched. */
export class WatchesPanel {
  readonly #list = element("watches", HTMLElement);
  #names: string[] = [];
  #selected: string | null = null;

  constructor(private readonly on: { toggle(name: string): void; select(name: string): void }) {
    onClick("watch", () => {
      if (this.#selected !== null) on.toggle(this.#selected);
    });
  }

  show({ watches, memory }: Pick<Machine, "watches" | "memory">): void {
    this.#names = watches.map(([name]) => name);
    this.#selected = memory.selected?.name ?? null;
    setEnabled("watch", this.#selected !== null);
    element("watch", HTMLElement).ariaPressed = String(this.#names.includes(this.#selected ?? ""));
    const items = fill(this.#list, watches.length, () => this.#item());
    watches.forEach(([name, value], index) => {
      const [cell, remove] = [...(items[index]?.children ?? [])] as [HTMLElement, HTMLElement];
      setText(cell, value === null ? `${name} is gone` : `${name} = ${value}`);
      remove.ariaLabel = `Stop watching ${name}`;
    });
  }

  #item(): HTMLElement {
    const [cell, remove] = [make("button", ""), make("button", "", "×")];
    const item = make("li", "", cell, remove);
    const name = (): string => this.#names[[...this.#list.children].indexOf(item)] ?? "";
    cell.onclick = () => this.on.select(name());
    remove.onclick = () => this.on.toggle(name());
    return item;
  }
}
