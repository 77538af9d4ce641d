// Joins the editor and the panels to one run.

import { ConsolePanel } from "./console";
import { connectControls, showProgress, speed } from "./controls";
import { element } from "./dom";
import { type Edit, Editor } from "./editor";
import { Joystick } from "./joystick";
import { ListingPanel } from "./listing";
import { MemoryPanel } from "./memory";
import { complain, dismiss } from "./notice";
import { PicturePanel } from "./picture";
import { Problems } from "./problems";
import type { Project } from "./project";
import type { Focus, Problem, Row, Source, View } from "./protocol";
import { type Page, Run } from "./run";
import { BLANK, ScreenPanel } from "./screen";
import { onSettings, setSettings, settings } from "./settings";

/** The pause in typing after which the text is checked, in milliseconds. */
const TYPING_PAUSE = 200;

/** The page's program, and all that shows it. */
export class Workbench implements Page {
  readonly run: Run = new Run(this);
  readonly #editor = new Editor({
    edited: (edit) => this.#edited(edit),
    breakpointsChanged: () => this.run.look(),
  });
  readonly #problems = new Problems(this.#editor);
  readonly #console = new ConsolePanel((text) => {
    dismiss();
    return this.run.input(text);
  });
  readonly #screen = new ScreenPanel();
  readonly #joystick = new Joystick(this.run, this.#screen.canvas);
  readonly #listing = new ListingPanel((row) => this.#toggleBreakpoint(row));
  readonly #memory = new MemoryPanel({ moved: () => this.run.look(), set: (value) => this.run.set(value) });
  readonly #picture = new PicturePanel((address) => this.#memory.select(String(address)));
  /** The breakpoints that no line of the editor stands for. */
  readonly #addresses = new Set<string>();
  /** Whether the next wait for input is to take the keyboard's focus. */
  #offersFocus = false;
  #typingTimer: ReturnType<typeof setTimeout> | undefined;

  /** `changed` hears of the user's edits, and of their changes to the settings. */
  constructor(private readonly changed: (edit?: Edit) => void) {
    const offering = (action: () => void) => (): void => {
      this.#offersFocus = true;
      action();
    };
    connectControls({
      run: offering(() => this.run.start()),
      step: offering(() => this.run.step()),
      stop: () => this.run.stop(),
      back: () => this.run.back(),
      reset: () => this.run.reset(),
    });
    onSettings({
      source: () => {
        this.#editor.setLanguage(settings().language);
        this.#edited();
      },
      format: () => {
        this.run.look();
        changed();
      },
    });
  }

  get project(): Project {
    return { ...settings(), text: this.#editor.text };
  }

  /** Replaces the project, and suggests an input for it. */
  open(project: Project, input = ""): void {
    setSettings(project);
    this.#editor.open(project.text);
    this.#editor.setLanguage(project.language);
    this.#addresses.clear();
    this.#console.field.value = input;
    this.run.reset();
    this.#memory.select("");
  }

  source(): Source {
    const { text, language, cells } = this.project;
    return { text, language, cells };
  }

  focus(): Focus {
    if (!this.run.isStale) {
      const isNewText = this.#editor.settle();
      if (isNewText) this.#addresses.clear();
    }
    const breakpoints = { lines: this.#editor.breakpoints(), addresses: [...this.#addresses] };
    return { format: settings().format, cell: this.#memory.cell, breakpoints };
  }

  speed(): number {
    return speed();
  }

  showProblems(problems: Problem[], { text }: Source): void {
    if (text === this.#editor.text) this.#problems.show(problems);
  }

  showView({ machine, output }: View, isNewRun: boolean): void {
    if (output && "console" in output) this.#console.show(output.console);
    if (output && "screen" in output) this.#screen.show(output.screen);
    this.#listing.show(machine);
    this.#memory.show(machine, !isNewRun);
    this.#picture.show(machine.map, isNewRun);
  }

  clearOutput(): void {
    this.#console.show({ omitted: 0, pieces: [] });
    this.#screen.show(BLANK);
  }

  showProgress(): void {
    const { view, wish, isStale } = this.run;
    const isScreen = settings().format === "screen";
    if (isScreen) this.#joystick.poll();
    const waiting = !isScreen
      ? "Waiting for input"
      : this.#joystick.isTicking
        ? "Playing"
        : "Waiting for an arrow key";
    showProgress(this.run, this.#problems.errors.length, waiting);
    const isRacing = wish === "run" && (speed() === Infinity || isScreen);
    const follows = view !== null && view.steps > 0 && view.state !== "halted";
    this.#editor.markNext(isStale || isRacing ? null : (view?.machine.line ?? null), follows);
    if (this.#offersFocus && wish !== "none" && view?.state === "waiting") {
      this.#offersFocus = false;
      (isScreen ? this.#screen.canvas : this.#console.field).focus({ preventScroll: true });
      element("io", HTMLElement).scrollIntoView({ block: "nearest" });
    }
  }

  refuse(): void {
    const [first] = this.#problems.errors;
    if (first) this.#editor.select(first);
  }

  fail(error: unknown): void {
    complain(error);
  }

  #edited(edit?: Edit): void {
    this.#offersFocus = false;
    dismiss();
    this.changed(edit);
    this.showProgress();
    clearTimeout(this.#typingTimer);
    if (edit?.isWhole) this.run.reset(() => this.#adoptLanguage());
    else this.#typingTimer = setTimeout(() => this.run.edited(), TYPING_PAUSE);
  }

  async #adoptLanguage(): Promise<void> {
    const source = this.source();
    const language = await this.run.engine.ask("identify", { name: null, source });
    if (source.text !== this.#editor.text) return this.#adoptLanguage();
    setSettings({ ...settings(), language });
    this.#editor.setLanguage(language);
    this.changed();
  }

  #toggleBreakpoint({ address, line }: Row): void {
    if (line !== null && !this.run.isStale && !this.#addresses.has(address ?? "")) {
      this.#editor.toggleBreakpoint(line);
    } else if (address !== null) {
      if (!this.#addresses.delete(address)) this.#addresses.add(address);
      this.run.look();
    }
  }
}
