// The list of errors and warnings under the editor.

import { counted, element, make } from "./dom";
import type { Editor } from "./editor";
import type { Language, Problem } from "./protocol";
import { LANGUAGE_NAMES } from "./settings";

const MAX_SHOWN = 100;

/** Shows the problems of a text, in a list and in the editor. */
export class Problems {
  /** The errors, which keep the text from running. */
  errors: Problem[] = [];
  readonly #list = element("problems", HTMLUListElement);

  constructor(
    private readonly editor: Editor,
    private readonly choose: (language: Language) => void,
  ) {}

  show(problems: Problem[]): void {
    this.errors = problems.filter((problem) => problem.isError);
    const shown = [...this.errors, ...problems.filter((problem) => !problem.isError)].slice(0, MAX_SHOWN);
    this.editor.showProblems(shown);
    this.#list.replaceChildren(...shown.map((problem) => this.#item(problem)));
    const language = this.errors[0]?.language;
    if (language) this.#list.prepend(this.#offer(language));
    if (shown.length < problems.length) {
      this.#list.append(make("li", "more", `and ${counted(problems.length - shown.length, "other")}`));
    }
  }

  #offer(language: Language): HTMLElement {
    const button = make("button", "", `Switch to ${LANGUAGE_NAMES[language]}`);
    button.onclick = () => this.choose(language);
    return make("li", "hint", make("span", "", "This text looks like another language."), button);
  }

  #item(problem: Problem): HTMLElement {
    const kind = problem.isError ? "error" : "warning";
    const button = make(
      "button",
      "",
      make("span", kind, kind),
      ` ${problem.line}:${problem.columns[0]} ${problem.message}`,
      ...problem.help.map((help) => make("span", "help", ` ${help}`)),
    );
    button.onclick = () => this.editor.select(problem);
    return make("li", "", button);
  }
}
