// The menu of the user's programs and the examples.

import { element } from "./dom";
import { drafts } from "./draft";
import { EXAMPLES } from "./examples";
import type { Project } from "./project";

const TITLE_LENGTH = 24;

/** Lists the programs, and marks the one in the editor. */
export class Menu {
  readonly #select = element("programs", HTMLSelectElement);
  readonly #own = element("drafts", HTMLOptGroupElement);
  readonly #projects = new WeakMap<HTMLOptionElement, Project>();
  #text = "";

  constructor(choose: (project: Project) => void) {
    const examples = EXAMPLES.map((example) => this.#option(example.title, example));
    element("examples", HTMLOptGroupElement).append(...examples);
    this.#select.onchange = () => {
      const [option] = this.#select.selectedOptions;
      const project = option && this.#projects.get(option);
      if (project) choose(project);
    };
    addEventListener("storage", () => this.show(this.#text));
  }

  /** Follows a change to the drafts, or to the editor's text. */
  show(text: string): void {
    this.#text = text;
    this.#own.replaceChildren(...drafts().map((draft) => this.#option(titleOf(draft), draft)));
    this.#own.hidden = this.#own.children.length === 0;
    const index = [...this.#select.options].findIndex((option) => this.#projects.get(option)?.text === text);
    this.#select.selectedIndex = Math.max(index, 0);
  }

  #option(title: string, project: Project): HTMLOptionElement {
    const option = new Option(title);
    this.#projects.set(option, project);
    return option;
  }
}

function titleOf({ text }: Project): string {
  const words = text.trimStart().slice(0, 200).replace(/\s+/g, " ");
  return words.length > TITLE_LENGTH ? `${words.slice(0, TITLE_LENGTH)}…` : words;
}
