// Joins the editor and the panels to the open program and its run.

import { connectControls, showProgress, speed } from "./controls";
import { Editor } from "./editor";
import { Engine } from "./engine";
import { Inspector } from "./inspector";
import { type Bench, IoPanel } from "./io";
import { complain, dismiss, tell } from "./notice";
import { Problems } from "./problems";
import { Program } from "./program";
import { BLANK, isBlank, isSameSource, type Settings } from "./project";
import type { Focus, Problem, Source, View } from "./protocol";
import { type Page, Run } from "./run";
import { onSettings, showSettings } from "./settings";

/** The pause in typing after which the text is checked, in milliseconds. */
const TYPING_PAUSE = 200;

/** What the user does that reaches beyond the open program. */
export interface WorkbenchEvents {
  /** Its text or its settings have changed. */
  changed(): void;
  /** As in the editor. */
  replaced(text: string): void;
  undoneAll(): void;
}

/** Shows one program. Nothing of it is left in the page when another is opened. */
export class Workbench implements Page, Bench {
  readonly engine: Engine = new Engine({ busy: () => this.showProgress(), lost: () => this.run.forget() });
  program = new Program(BLANK);
  run: Run = new Run(this.engine, this);
  readonly #editor = new Editor({
    edited: (text) => this.#edit(text),
    replaced: (text) => this.on.replaced(text),
    undoneAll: () => this.on.undoneAll(),
    refused: () => complain("A saved machine cannot be edited. Patch a cell, or disassemble it."),
    breakpointsChanged: () => this.run.look(),
  });
  readonly #problems = new Problems(this.#editor, (language) => this.choose({ language }));
  readonly #io: IoPanel = new IoPanel(this);
  readonly #inspector: Inspector = new Inspector(this, this.#editor);
  /** Those of the program's last view, also of an earlier run. */
  #patches: string[] = [];
  #typingTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly on: WorkbenchEvents) {
    const move = (kind: "run" | "step" | null, action: () => void) => (): void => {
      this.#io.expect(kind);
      action();
    };
    const actions = {
      run: move("run", () => this.run.start()),
      step: move("step", () => this.run.step()),
      stop: move(null, () => this.run.stop()),
      back: move(null, () => this.run.goBack("back")),
      reverse: move(null, () => this.run.goBack("reverse")),
      reset: move(null, () => this.run.reset()),
    };
    connectControls(actions, () => this.run.isBehind);
    onSettings((settings) => this.choose(settings));
  }

  /** Shows another program, at the beginning of a run. */
  open(program: Program): void {
    clearTimeout(this.#typingTimer);
    this.program = program;
    this.#patches = [];
    this.run = new Run(this.engine, this, this.run.close());
    showSettings(program.project);
    this.#editor.open(program);
    this.#problems.show([]);
    this.#io.open(program);
    this.#inspector.open(program);
    this.run.reset();
    this.showProgress();
  }

  focusEditor(): void {
    this.#editor.focus();
  }

  choose(settings: Partial<Settings>): void {
    this.program.choose(settings);
    this.#settingsChanged();
    if (settings.format) this.run.look();
    else this.#sourceChanged();
  }

  source(): Source {
    return this.program.project;
  }

  async guessLanguage(): Promise<void> {
    const { program } = this;
    const { project, guessesLanguage, expectedLanguage } = program;
    if (!guessesLanguage) return;
    const language = await this.engine.ask("identify", {
      name: null,
      source: { ...project, language: expectedLanguage },
    });
    // Meanwhile the user may have typed on, chosen a language, or opened another program.
    if (program !== this.program) return;
    if (program.project !== project) return this.guessLanguage();
    if (language === project.language) return;
    program.guess(language);
    this.#settingsChanged();
  }

  focus(): Focus {
    const { program, run } = this;
    if (!run.isStale) this.#editor.settle();
    program.noteLoad(run.source?.text ?? "");
    const [addresses, watches] = [[...program.addresses], [...program.watches]];
    const stops = { lines: this.#editor.breakpoints(), addresses, watches };
    return { format: program.project.format, cell: program.cell, stops, ...this.#inspector.wants };
  }

  speed(): number {
    return speed();
  }

  showProblems(problems: Problem[], source: Source): void {
    if (isSameSource(source, this.source())) this.#problems.show(isBlank(source.text) ? [] : problems);
  }

  showView(view: View, before: View | null): void {
    if (view.steps > 0) this.program.noteRun();
    this.#io.show(view);
    this.#inspector.show(view, before);
    const lost = [...new Set(this.#patches.slice(view.machine.patches.length))].join(", ");
    if (lost) tell(`${before ? "Going back" : "Starting again"} has undone your patch of cell ${lost}.`);
    this.#patches = view.machine.patches;
  }

  clearOutput(): void {
    this.#io.clear();
  }

  showProgress(): void {
    const { view, wish, isStale } = this.run;
    const { text, format } = this.program.project;
    this.#io.showProgress();
    const errors = this.#problems.errors.length;
    showProgress(this.run, { errors, isEmpty: isBlank(text), waiting: this.#io.waiting });
    const isRacing = wish === "run" && (speed() === Infinity || format === "screen");
    const follows = view !== null && view.state !== "halted" && (view.steps > 0 || view.state !== "paused");
    this.#editor.markNext(isStale || isRacing ? null : (view?.machine.line ?? null), follows);
    this.#editor.showHeat(isStale ? null : this.#inspector.heat);
  }

  refuse(): void {
    const [first] = this.#problems.errors;
    if (first) this.#editor.select(first);
    else this.#editor.focus();
  }

  fail(error: unknown): void {
    complain(error);
  }

  #settingsChanged(): void {
    showSettings(this.program.project);
    this.#editor.setLanguage(this.program.project.language);
    this.on.changed();
  }

  #edit(text: string): void {
    this.program.edit(text);
    this.on.changed();
    this.#sourceChanged();
  }

  #sourceChanged(): void {
    this.#io.expect(null);
    dismiss();
    this.showProgress();
    clearTimeout(this.#typingTimer);
    this.#typingTimer = setTimeout(() => this.run.edited(), TYPING_PAUSE);
  }
}
