// The one owner of all that belongs to a program. The page only shows the one that is open.

import type { EditorState } from "@codemirror/state";
import type { Example } from "./examples";
import { InputHistory } from "./input-history";
import { BLANK, isBlank, type Project, type Settings } from "./project";

const TITLE_LENGTH = 24;

/** A program in this tab. Only its name and its project outlast the tab. */
export class Program {
  /** The key of its draft. */
  id = newId();
  /** The example that it is, until the user edits or names it. */
  example: Example | null = null;
  /** What its inputs and outputs mean. */
  about = "";
  /** Whether its language still follows its text. That ends when the user chooses one, or runs it. */
  guessesLanguage = false;
  /** The language to prefer, of those that its text may be in. */
  expectedLanguage = BLANK.language;
  /** Whether the user has had enough of hints about its format. */
  declinesHints = false;
  /** Its cursor, its undo history and the breakpoints on its lines, once it has been in the editor. */
  editorState: EditorState | null = null;
  /** The breakpoints that no line stands for. */
  readonly addresses = new Set<string>();
  /** Each watched cell, by its label or else its address. */
  readonly watches = new Set<string>();
  /** The cell in view, as it was typed. */
  cell = "";
  input = new InputHistory();
  #project: Project;
  /** What the user has chosen in an empty editor, or for an example before any run. That is meant for the next text. */
  #prepared: Partial<Settings> = {};
  #hasRun = false;
  /** The text that the `addresses` are in. */
  #addressedText = "";

  /** With no name, it is called by its first words. */
  constructor(
    project: Project,
    public name = "",
  ) {
    this.#project = project;
  }

  static ofExample(example: Example, settings: Partial<Settings> = {}): Program {
    const program = new Program({ ...example.project, ...settings }, example.title);
    program.example = example;
    program.about = example.about;
    program.input = new InputHistory(example.input);
    return program;
  }

  get project(): Project {
    return this.#project;
  }

  get title(): string {
    const words = this.#project.text.trimStart().slice(0, 200).replace(/\s+/g, " ");
    const start = words.length > TITLE_LENGTH ? `${words.slice(0, TITLE_LENGTH)}…` : words.trimEnd();
    return this.name || start || "New program";
  }

  /** Whether it is the user's, and so to be kept. */
  get isOwn(): boolean {
    return this.example === null && !isBlank(this.#project.text);
  }

  edit(text: string): void {
    if (this.example) this.rename(`${this.name} (edited)`);
    this.#project = { ...this.#project, text };
  }

  rename(name: string): void {
    this.name = name;
    if (this.example) this.#prepared = {};
    this.example = null;
  }

  /** Takes settings from the user. */
  choose(settings: Partial<Settings>): void {
    this.#project = { ...this.#project, ...settings };
    if (!this.#hasRun && !this.isOwn) Object.assign(this.#prepared, settings);
    if (settings.language) this.guessesLanguage = false;
  }

  /** Takes the language that its text seems to be in. */
  guess(language: Settings["language"]): void {
    this.#project = { ...this.#project, language };
  }

  /** Notes that this text is loaded. An address means nothing in another. */
  noteLoad(text: string): void {
    if (text !== this.#addressedText) this.addresses.clear();
    this.#addressedText = text;
  }

  /** Notes that it has run, which makes its settings its own. */
  noteRun(): void {
    this.#hasRun = true;
    this.#prepared = {};
    this.guessesLanguage = false;
  }

  /** The program whose text has been put in place of all of this one's. */
  successor(text: string): Program {
    const [prepared, wasBlank] = [this.#prepared, isBlank(this.#project.text)];
    const next = new Program({ ...BLANK, ...prepared, text }, wasBlank ? this.name : "");
    if (isBlank(text)) next.#prepared = prepared;
    next.expectedLanguage = next.#project.language;
    // The first key does not overrule a choice of language, but a paste may.
    next.guessesLanguage = !prepared.language || text.trim().length > 1;
    return next;
  }
}

/** A key that no other tab will make. `randomUUID` would need a secure page. */
export function newId(): string {
  return crypto.getRandomValues(new Uint32Array(2)).join("-");
}
