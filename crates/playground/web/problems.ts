// The list of errors and warnings under the editor.

import { counted, element, make } from "./dom";
import type { Editor } from "./editor";
import type { Problem } from "./protocol";

const MAX_SHOWN = 100;

/** Shows the problems of a text, in a list and in the editor. */
export class Problems {
  /** The errors, which keep the text from running. */
  errors: Problem[] = [];
  readonly #list = element("problems", HTMLUListElement);

  constructor(private readonly editor: Editor) {}

  show(problems: Problem[]): void {
    this.errors = problems.filter((problem) => problem.isError);
    const shown = [...this.errors, ...problems.filter((problem) => !problem.isError)].slice(0, MAX_SHOWN);
    this.editor.showProblems(shown);
    this.#list.replaceChildren(...shown.map((problem) => this.#item(problem)));
    if (shown.length < problems.length) {
      this.#list.append(make("li", "more", `and ${counted(problems.length - shown.length, "other")}`));
    }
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
