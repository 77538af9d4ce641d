// A page of cells, one of which can be patched.

import { element, fill, make, onClick, setText } from "./dom";
import { ROLES } from "./picture";
import type { Machine, Memory } from "./protocol";
import { ValueField } from "./value-field";

const ROW_LENGTH = 5;

/** What the user does with the cells. */
export interface MemoryEvents {
  /** The cell in view is another, as it was typed. */
  moved(cell: string): void;
  /** Patches it, or else says why not. */
  set(value: string): Promise<string | null>;
}

/** The memory view. Its address may be any operand, such as `rb-1`, and then follows the run. */
export class MemoryPanel {
  readonly #address = element("cell", HTMLInputElement);
  readonly value: ValueField;
  #cells: Memory["cells"] = [];
  /** The address that the page of cells is about. */
  #shown = 0n;
  #isTape = false;

  constructor(private readonly on: MemoryEvents) {
    this.value = new ValueField((value) => on.set(value));
    this.#address.oninput = () => this.select(this.#address.value);
    onClick("earlier", () => this.#turn(-1n));
    onClick("later", () => this.#turn(1n));
    element("memory", HTMLElement).onclick = ({ target }) => {
      if (target instanceof HTMLElement && target.dataset.address) this.select(target.dataset.address);
    };
  }

  select(cell: string): void {
    if (this.#address.value !== cell) this.#address.value = cell;
    this.value.drop();
    this.on.moved(cell);
  }

  /** Shows a machine's memory. With `marksChanges`, the cells that differ from the last time stand out. */
  show({ memory, map }: Pick<Machine, "memory" | "map">, marksChanges: boolean): void {
    const before = new Map(this.#cells);
    this.#cells = memory.cells;
    this.#shown = BigInt(memory.selected?.address ?? memory.pointer);
    this.#isTape = !map;
    const cells = (): HTMLElement[] => Array.from({ length: ROW_LENGTH }, () => make("td", ""));
    const rows = fill(element("memory", HTMLElement), memory.cells.length / ROW_LENGTH, () =>
      make("tr", "", make("th", ""), ...cells()),
    );
    memory.cells.forEach(([address, value], index) => {
      const row = rows[Math.floor(index / ROW_LENGTH)]?.children as HTMLCollectionOf<HTMLElement>;
      const cell = row[1 + (index % ROW_LENGTH)] as HTMLElement;
      if (index % ROW_LENGTH === 0) setText(row[0] as HTMLElement, address);
      setText(cell, value);
      cell.title = `Cell ${address}: ${value}`;
      cell.dataset.address = address;
      cell.className = ROLES.get(map?.roles.charAt(Number(address)) ?? "") ?? "";
      cell.classList.toggle("changed", marksChanges && (before.get(address) ?? value) !== value);
      cell.classList.toggle("selected", address === memory.selected?.address);
      cell.classList.toggle("pointer", address === memory.pointer);
    });
    this.#address.placeholder = this.#isTape ? "pointer" : "0";
    this.#address.ariaInvalid = String(memory.problem !== null);
    this.value.show(memory, this.#isTape);
  }

  #turn(direction: bigint): void {
    const address = this.#shown + direction * BigInt(this.#cells.length);
    this.select(String(address < 0n && !this.#isTape ? 0n : address));
  }
}
