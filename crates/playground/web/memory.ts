// A page of cells, one of which can be patched.

import { element, fill, make, setText } from "./dom";
import { ROLES } from "./picture";
import type { Machine, Memory } from "./protocol";

const ROW_LENGTH = 5;

/** The memory view. Its address may be any operand, such as `rb-1`, and then follows the run. */
export class MemoryPanel {
  readonly #address = element("cell", HTMLInputElement);
  readonly #value = element("value", HTMLInputElement);
  #memory: Memory = { cells: [], selected: "0", problem: null };
  /** Whether the value is being typed, and so must not be replaced. */
  #isTyping = false;

  constructor(private readonly on: { moved(): void; set(value: string): void }) {
    this.#address.oninput = () => on.moved();
    this.#value.oninput = () => (this.#isTyping = true);
    this.#value.onblur = () => (this.#isTyping = false);
    this.#value.onkeydown = ({ key }) => {
      if (key !== "Enter" || this.#value.readOnly) return;
      this.#isTyping = false;
      on.set(this.#value.value);
    };
    element("earlier", HTMLButtonElement).onclick = () => this.#turn(-1n);
    element("later", HTMLButtonElement).onclick = () => this.#turn(1n);
    element("memory", HTMLElement).onclick = ({ target }) => {
      if (target instanceof HTMLElement && target.dataset.address) this.select(target.dataset.address);
    };
  }

  /** The address as it was typed. */
  get cell(): string {
    return this.#address.value;
  }

  select(address: string): void {
    this.#address.value = address;
    this.on.moved();
  }

  /** Shows a machine's memory. With `marksChanges`, the cells that differ from the last time stand out. */
  show({ memory, map }: Machine, marksChanges: boolean): void {
    const before = new Map(this.#memory.cells);
    this.#memory = memory;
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
      cell.classList.toggle("selected", address === memory.selected);
      if (address === memory.selected && !this.#isTyping) this.#value.value = value;
    });
    this.#value.readOnly = !map;
    this.#address.placeholder = map ? "address" : "pointer";
    this.#address.ariaInvalid = String(memory.problem !== null);
    setText(element("cell-problem", HTMLElement), memory.problem ?? "");
  }

  #turn(direction: bigint): void {
    const address = BigInt(this.#memory.selected) + direction * BigInt(this.#memory.cells.length);
    const isTape = this.#value.readOnly;
    this.select(String(address < 0n && !isTape ? 0n : address));
  }
}
