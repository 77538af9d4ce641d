// The menu of the user's programs and the examples, and the name of the open one.

import type { Collection } from "./collection";
import { element, setEnabled, setText } from "./dom";
import { EXAMPLES } from "./examples";
import { Program } from "./program";

/** Lists the programs, and marks the open one. */
export class Menu {
  readonly #select = element("programs", HTMLSelectElement);
  readonly #own = element("drafts", HTMLOptGroupElement);
  readonly #examples = EXAMPLES.map(({ title }) => new Option(title));
  readonly #name = element("name", HTMLInputElement);
  #programs: Program[] = [];

  constructor(
    private readonly collection: Collection,
    on: { choose(program: Program): void; rename(name: string): void },
  ) {
    element("examples", HTMLOptGroupElement).append(...this.#examples);
    this.#select.onchange = () => {
      const index = this.#select.selectedIndex - 1;
      const example = EXAMPLES[index - this.#programs.length];
      const program = example ? Program.ofExample(example) : this.#programs[index];
      if (program) on.choose(program);
    };
    this.#name.oninput = () => on.rename(this.#name.value.trim());
    this.#name.onkeydown = ({ key }) => {
      if (key === "Enter") this.#name.blur();
    };
  }

  show(open: Program): void {
    this.#programs = this.collection.programs;
    const options = this.#programs.map(
      (program) => new Option(program.title + (this.collection.troubleOf(program) ? " (not kept)" : "")),
    );
    this.#own.replaceChildren(...options);
    this.#own.hidden = options.length === 0;
    const chosen = open.example
      ? this.#examples[EXAMPLES.indexOf(open.example)]
      : options[this.#programs.indexOf(open)];
    this.#select.selectedIndex = chosen?.index ?? 0;

    if (this.#name.value.trim() !== open.name) this.#name.value = open.name;
    this.#name.placeholder = open.title;
    document.title = `${open.title} · intcodec playground`;
    setEnabled("delete", open.isOwn);
    const trouble = this.collection.troubleOf(open);
    setText(
      element("unkept", HTMLElement),
      trouble ? `Not kept, as ${trouble}. Download it to keep it.` : "",
    );
  }
}
