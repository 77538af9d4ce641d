// Which program is open. Each change to one is kept, and shown in the menu and the address.

import { noteInAddress } from "./address";
import { Collection } from "./collection";
import { EXAMPLES } from "./examples";
import { Menu } from "./menu";
import { dismiss, tell } from "./notice";
import { Program } from "./program";
import { BLANK, isBlank, type Project } from "./project";
import { Workbench } from "./workbench";

/** The programs of this tab. */
export class Workspace {
  readonly collection = new Collection();
  readonly workbench: Workbench = new Workbench({
    changed: () => this.#keep(),
    replaced: (text) => this.#replace(text),
    undoneAll: () => this.#reopen(),
  });
  readonly #menu = new Menu(this.collection, {
    choose: (program) => this.open(program),
    rename: (name) => {
      this.program.rename(name);
      this.#keep();
    },
  });
  /** The one that was open before, to which Undo goes back. */
  #previous: Program | null = null;

  constructor() {
    // A page that the browser's Back brings out of its cache has heard of nothing since.
    for (const kind of ["storage", "pageshow"]) addEventListener(kind, () => this.#refresh());
    addEventListener("beforeunload", (event) => {
      if (this.collection.programs.some((program) => this.collection.troubleOf(program)))
        event.preventDefault();
    });
  }

  get program(): Program {
    return this.workbench.program;
  }

  /** The user's latest program, or else the first example. */
  get latest(): Program {
    return this.collection.programs[0] ?? Program.ofExample(EXAMPLES[0]);
  }

  /** The example or the program of the user's that has a text, so that it need not be listed twice. */
  find(
    { text, machine }: Project,
    isWanted: (program: Program) => boolean = () => true,
  ): Program | undefined {
    const examples = EXAMPLES.map((example) => Program.ofExample(example));
    const hasText = ({ project }: Program): boolean => project.text === text && project.machine === machine;
    return [...this.collection.programs, ...examples].find(
      (program) => hasText(program) && isWanted(program),
    );
  }

  /** Opens a program. `hash` is its link, if it has come by one. */
  open(program: Program, hash = ""): void {
    const old = this.program;
    if (old !== program && !isBlank(old.project.text)) this.#previous = old;
    dismiss();
    this.workbench.open(program);
    this.collection.keep(program);
    this.#refresh();
    noteInAddress(program, hash);
  }

  /** Opens a program, says so, and offers the one before back. */
  announce(program: Program, news: string): void {
    const old = this.program;
    this.open(program);
    tell(news, old.isOwn && old !== program ? () => this.open(old) : undefined);
  }

  /** Deletes the open program, and offers it back. */
  delete(): void {
    const old = this.program;
    this.collection.remove(old);
    // If another program were opened, a double click would delete that too.
    this.open(new Program(BLANK));
    tell(`Deleted ${old.title}.`, () => this.open(old));
  }

  #keep(): void {
    this.collection.keep(this.program);
    this.#menu.show(this.program);
    noteInAddress(this.program);
  }

  #refresh(): void {
    this.collection.refresh(this.program);
    this.#menu.show(this.program);
  }

  /** A text in place of all of the editor's is another program, which may be a known one. */
  #replace(text: string): void {
    const old = this.program;
    const successor = old.successor(text);
    // That is what remains of a text that was deleted key by key.
    if (old.name === "" && old.project.text.trim().length === 1) this.collection.remove(old);
    this.open((successor.name === "" && this.find(successor.project)) || successor);
  }

  #reopen(): void {
    if (this.#previous && this.#previous !== this.program) this.open(this.#previous);
    this.#previous = null;
  }
}
