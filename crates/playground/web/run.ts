// Drives the program in the worker. It runs in slices, so stopping is asking for no more of them.

import { Engine } from "./engine";
import type { Action, Focus, Problem, Source, View } from "./protocol";

/** The milliseconds of one slice, after which the page hears of its progress. */
const SLICE = 30;
/** How long a stop waits for a slice before it ends the worker, in milliseconds. */
const GRACE = 1500;

/** What the run needs of the page. */
export interface Page {
  source(): Source;
  focus(): Focus;
  /** The instructions a second. */
  speed(): number;
  showProblems(problems: Problem[], source: Source): void;
  showView(view: View, isNewRun: boolean): void;
  showProgress(): void;
  clearOutput(): void;
  /** The program has errors, and so cannot do what was asked. */
  refuse(): void;
  fail(error: unknown): void;
}

/** One program in the worker. Its methods take effect in the order of their calls. */
export class Run {
  readonly engine = new Engine({ busy: () => this.page.showProgress(), lost: () => this.#forget() });
  /** The last view, if a program is loaded. */
  view: View | null = null;
  /** What the user has asked for. That lasts while the program waits for input. */
  wish: "none" | "run" | "step" = "none";
  /** The steps and the time of the slices at full speed since the last start. */
  effort = { steps: 0, milliseconds: 0 };
  #loaded: Source | null = null;
  #tasks: Promise<unknown> = Promise.resolve();
  /** Counts the chains of slices. Only the latest goes on. */
  #chain = 0;

  constructor(private readonly page: Page) {}

  /** Whether the editor holds another program than the one that is loaded. */
  get isStale(): boolean {
    const [now, then] = [this.page.source(), this.#loaded];
    return now.text !== then?.text || now.language !== then.language || now.cells !== then.cells;
  }

  /** Whether there is anything that loading it again would lose. */
  get hasBegun(): boolean {
    return this.view !== null && (this.view.steps > 0 || this.view.queued > 0 || this.wish !== "none");
  }

  /** Whether the program has halted or faulted. */
  get isOver(): boolean {
    return this.view?.state === "halted" || this.view?.state === "faulted";
  }

  /** Checks the editor's text. A run that has begun is left alone, with its output. */
  edited(): void {
    this.#do(() => (this.hasBegun ? this.#check(this.page.source()) : this.#load()));
  }

  /** Goes to the beginning of the editor's program. What is asked meanwhile waits for `first` too. */
  reset(first?: () => Promise<void>): void {
    this.stop();
    this.#do(async () => {
      await first?.();
      if (await this.#load()) return;
      this.#forget();
      this.page.clearOutput();
    });
  }

  start(): void {
    this.#do(async () => {
      if (await this.#prepare(this.isStale || this.isOver)) this.#begin();
    });
  }

  stop(): void {
    this.#pause();
    this.engine.abandonAfter(GRACE);
    this.#do(async () => {
      this.#pause();
      await this.#act("look");
    });
  }

  step(): void {
    this.#do(async () => {
      this.#pause();
      if (await this.#prepare(this.isStale)) await this.#step();
    });
  }

  back(): void {
    this.#do(async () => {
      this.#pause();
      await this.#act("back");
    });
  }

  /** Queues input, and says whether it could. A program that has not begun, or waits for it, goes on. */
  async input(text: string): Promise<boolean> {
    let isTaken = false;
    this.#do(async () => {
      if (this.isOver && !this.isStale) await this.#allowRestart(text);
      const isAtRest = this.isOver || (!this.view?.steps && (this.wish === "none" || this.isStale));
      if (isAtRest && !(await this.#prepare(this.isStale || this.isOver))) return;
      const wasWaiting = this.view?.state === "waiting";
      await this.#act({ input: text });
      isTaken = true;
      if (this.wish === "step") await this.#step();
      else if (this.wish === "run") await this.#slice(++this.#chain);
      else if (isAtRest || wasWaiting) this.#begin();
    });
    await this.#tasks;
    return isTaken;
  }

  /** Patches the cell in focus. */
  set(value: string): void {
    this.#do(() => this.#act({ set: value }));
  }

  /** Looks again, after the focus has changed. */
  look(): void {
    this.#do(() => this.#act("look"));
  }

  #do(task: () => unknown): void {
    this.#tasks = this.#tasks
      .then(task)
      .catch((error: unknown) => this.page.fail(error))
      .then(() => this.page.showProgress());
  }

  #pause(): void {
    this.wish = "none";
    this.#chain++;
  }

  #forget(): void {
    this.#pause();
    this.view = this.#loaded = null;
    this.page.showProgress();
  }

  async #check(source: Source): Promise<boolean> {
    const problems = await this.engine.ask("check", source);
    this.page.showProblems(problems, source);
    return !problems.some((problem) => problem.isError);
  }

  async #load(): Promise<boolean> {
    const source = this.page.source();
    if (!(await this.#check(source))) return false;
    this.#pause();
    await this.engine.ask("load", source);
    this.#loaded = source;
    this.effort = { steps: 0, milliseconds: 0 };
    this.#show(await this.engine.ask("act", { action: "look", focus: this.page.focus() }), true);
    return true;
  }

  async #prepare(needsLoading: boolean): Promise<boolean> {
    if (!needsLoading || (await this.#load())) return true;
    this.page.refuse();
    return false;
  }

  /** Good numbers start a program again. A typo must not cost its output, nor a line too many. */
  async #allowRestart(text: string): Promise<void> {
    if (this.page.focus().format === "text") throw new Error("The program has ended. Run starts it again.");
    await this.#act({ input: text });
  }

  async #act(action: Action): Promise<View | null> {
    if (this.view) this.#show(await this.engine.ask("act", { action, focus: this.page.focus() }), false);
    return this.view;
  }

  #show(view: View, isNewRun: boolean): void {
    this.view = view;
    this.page.showView(view, isNewRun);
  }

  async #step(): Promise<void> {
    this.wish = (await this.#act("step"))?.state === "waiting" ? "step" : "none";
  }

  #begin(): void {
    this.wish = "run";
    const chain = ++this.#chain;
    this.#do(() => this.#slice(chain));
  }

  async #slice(chain: number): Promise<void> {
    if (chain !== this.#chain) return;
    const speed = this.page.speed();
    const steps = Math.min(Math.ceil((speed * SLICE) / 1000), Number.MAX_SAFE_INTEGER);
    const [startedAt, stepsBefore] = [performance.now(), this.view?.steps ?? 0];
    const view = await this.#act({ run: { steps, milliseconds: SLICE } });
    if (!view) return;
    const next = (): void => this.#do(() => this.#slice(chain));
    if (speed === Infinity) {
      this.effort.steps += view.steps - stepsBefore;
      this.effort.milliseconds += performance.now() - startedAt;
    }
    if (view.state === "paused") {
      if (speed === Infinity) next();
      else setTimeout(next, startedAt + (steps / speed) * 1000 - performance.now());
    } else if (view.state !== "waiting") {
      this.wish = "none";
    }
  }
}
