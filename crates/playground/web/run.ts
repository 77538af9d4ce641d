// Drives one program in the worker. It moves in slices, so stopping is asking for no more of them.

import type { Engine } from "./engine";
import { isSameSource } from "./project";
import type { Action, Focus, Format, Problem, Requests, Source, View } from "./protocol";

/** The milliseconds of one slice, after which the page hears of its progress. */
const SLICE = 30;
/** How long a stop waits for a slice before it ends the worker, in milliseconds. */
const GRACE = 1500;

/** What the run needs of the page. */
export interface Page {
  source(): Source;
  /** Brings the source's language up to date with its text. */
  guessLanguage(): Promise<void>;
  focus(): Focus;
  /** The instructions a second. */
  speed(): number;
  showProblems(problems: Problem[], source: Source): void;
  /** `before` is the last view of the same run, if there is one. */
  showView(view: View, before: View | null): void;
  showProgress(): void;
  clearOutput(): void;
  /** The program has errors, and so cannot do what was asked. */
  refuse(): void;
  fail(error: unknown): void;
}

/** The runs of a program while it is open. Its methods take effect in the order of their calls. */
export class Run {
  /** The last view, if the program is loaded. */
  view: View | null = null;
  /** What is loaded. */
  source: Source | null = null;
  /** What the user has asked for. That lasts while the program waits for input. */
  wish: "none" | "run" | "step" | "back" = "none";
  /** The steps and the time of the slices at full speed since the last start. */
  effort = { steps: 0, milliseconds: 0 };
  /** Whether it has been given input since the last start. */
  hasHadInput = false;
  #tasks: Promise<unknown>;
  /** Counts the chains of slices. Only the latest goes on. */
  #chain = 0;
  /** The moves that are yet to be finished. A stop drops them. */
  readonly #moves = new Set<object>();
  #isLookDue = false;
  #isClosed = false;

  /** It first asks the worker when the run before has `closed`. */
  constructor(
    readonly engine: Engine,
    private readonly page: Page,
    closed: Promise<unknown> = Promise.resolve(),
  ) {
    this.#tasks = closed;
  }

  /** Whether the editor holds another text, or has other settings, than what is loaded. */
  get isStale(): boolean {
    return !this.source || !isSameSource(this.source, this.page.source());
  }

  /** Whether there is anything that loading it again would lose. */
  get hasBegun(): boolean {
    if (!this.view) return false;
    return (
      this.view.steps > 0 || this.hasHadInput || this.view.machine.patches.length > 0 || this.wish !== "none"
    );
  }

  /** Whether the program has halted or faulted. */
  get isOver(): boolean {
    return this.view?.state === "halted" || this.view?.state === "faulted";
  }

  /** Whether a move that was asked for is still to be finished. */
  get isBehind(): boolean {
    return this.#moves.size > 0;
  }

  /** Checks the editor's text. A run that has begun is left alone, with its output. */
  edited(): void {
    void this.#do<unknown>(() => (this.hasBegun ? this.#check() : this.#load()));
  }

  /** Says whether the editor's text is free of errors, and else goes to the first. */
  async verify(): Promise<boolean> {
    const isGood = await this.#do(async () => (await this.#check()) !== null);
    if (isGood === false) this.page.refuse();
    return isGood ?? false;
  }

  /** Waits for all that has been asked so far. */
  async settled(): Promise<void> {
    await this.#tasks;
  }

  /** Goes to the beginning of the editor's program. */
  reset(): void {
    this.#interrupt();
    void this.#do(async () => {
      if (await this.#load()) return;
      this.forget();
      this.page.clearOutput();
    });
  }

  start(): void {
    this.#move(async (isWanted) => {
      if ((await this.#prepare(this.isStale || this.isOver)) && isWanted()) this.#begin();
    });
  }

  stop(): void {
    this.#interrupt();
    void this.#do(async () => {
      this.#pause();
      await this.#act("look");
    });
  }

  step(): void {
    this.#move(async () => {
      this.#pause();
      if (await this.#prepare(this.isStale)) await this.#step();
    });
  }

  /** Undoes one instruction, or all since the last stop. If that is stopped, the machine stays where it was. */
  goBack(how: "back" | "reverse"): void {
    this.#move(async (isWanted) => {
      this.#pause();
      try {
        while ((await this.#act(how))?.isUnfinished && isWanted()) {
          this.wish = "back";
          this.page.showProgress();
        }
      } finally {
        this.wish = "none";
      }
    });
  }

  /** Queues input, and says whether it could. A program that has not begun, or waits for it, goes on. */
  async input(text: string, format: Format): Promise<boolean> {
    let isTaken = false;
    await this.#do(async () => {
      if (this.isOver && !this.isStale) await this.#allowRestart(text, format);
      const isAtRest = this.isOver || (!this.view?.steps && (this.wish === "none" || this.isStale));
      if (isAtRest && !(await this.#prepare(this.isStale || this.isOver))) return;
      const wasWaiting = this.view?.state === "waiting";
      await this.#act({ input: text }, { format });
      isTaken = this.hasHadInput = true;
      if (this.wish === "step") await this.#step();
      else if (this.wish === "run") await this.#slice(++this.#chain);
      else if (isAtRest || wasWaiting) this.#begin();
    });
    return isTaken;
  }

  /** Patches a cell, or else says why not. */
  async set(cell: string, value: string): Promise<string | null> {
    const refusal = (error: unknown): string => (error instanceof Error ? error.message : String(error));
    const set = (): Promise<string | null> =>
      this.#act({ set: value }, { cell }).then((view) => (view ? null : "no program is loaded"), refusal);
    return (await this.#do(set)) ?? null;
  }

  /** Looks again, after the focus has changed. One look serves all the changes before it. */
  look(): void {
    if (this.#isLookDue) return;
    this.#isLookDue = true;
    void this.#do(() => {
      this.#isLookDue = false;
      return this.#act("look");
    });
  }

  /** Notes that the worker no longer has the program. */
  forget(): void {
    this.#pause();
    this.view = this.source = null;
    this.hasHadInput = false;
    this.page.showProgress();
  }

  /** Ends it for good: the page hears no more of it. The worker is free once the promise is kept. */
  close(): Promise<unknown> {
    this.#isClosed = true;
    this.#interrupt();
    return this.#tasks;
  }

  /** Does a task after the others. It gives nothing if it fails, which the page is told. */
  #do<Result>(task: () => Promise<Result>): Promise<Result | undefined> {
    const attempt = async (): Promise<Result | undefined> => {
      try {
        return this.#isClosed ? undefined : await task();
      } catch (error) {
        if (!this.#isClosed) this.page.fail(error);
        return undefined;
      } finally {
        if (!this.#isClosed) this.page.showProgress();
      }
    };
    const done = this.#tasks.then(attempt);
    this.#tasks = done;
    return done;
  }

  #move(task: (isWanted: () => boolean) => Promise<void>): void {
    const ticket = {};
    const isWanted = (): boolean => this.#moves.has(ticket);
    this.#moves.add(ticket);
    void this.#do(async () => {
      if (isWanted()) await task(isWanted).finally(() => this.#moves.delete(ticket));
    });
  }

  /** An answer that comes after the close ends its task, as the page then shows another program. */
  async #ask<Kind extends keyof Requests>(
    kind: Kind,
    request: Requests[Kind][0],
  ): Promise<Requests[Kind][1]> {
    const check = (): void => {
      if (this.#isClosed) throw new Error("the run is closed");
    };
    check();
    const answer = await this.engine.ask(kind, request);
    check();
    return answer;
  }

  #interrupt(): void {
    this.#pause();
    this.#moves.clear();
    this.engine.abandonAfter(GRACE);
  }

  #pause(): void {
    this.wish = "none";
    this.#chain++;
  }

  /** The editor's source, unless it has errors. */
  async #check(): Promise<Source | null> {
    await this.page.guessLanguage();
    const source = this.page.source();
    const problems = await this.#ask("check", source);
    this.page.showProblems(problems, source);
    return problems.some((problem) => problem.isError) ? null : source;
  }

  async #load(): Promise<boolean> {
    const source = await this.#check();
    if (!source) return false;
    this.#pause();
    await this.#ask("load", source);
    this.source = source;
    this.effort = { steps: 0, milliseconds: 0 };
    this.hasHadInput = false;
    await this.#view("look", null);
    return true;
  }

  async #prepare(needsLoading: boolean): Promise<boolean> {
    if (!needsLoading || (await this.#load())) return true;
    this.page.refuse();
    return false;
  }

  /** Good numbers start a program again. A typo must not cost its output, nor a line too many. */
  async #allowRestart(text: string, format: Format): Promise<void> {
    if (format === "text") throw new Error("The program has ended. Run starts it again.");
    await this.#act({ input: text }, { format });
  }

  /** `meant` is the part of the focus that the action was asked for with, which may have changed since. */
  async #act(action: Action, meant: Partial<Focus> = {}): Promise<View | null> {
    return this.view && (await this.#view(action, this.view, meant));
  }

  async #view(action: Action, before: View | null, meant: Partial<Focus> = {}): Promise<View> {
    const focus = { ...this.page.focus(), ...meant };
    const view = await this.#ask("act", { action, focus, milliseconds: SLICE });
    this.view = view;
    this.page.showView(view, before);
    // Each look counts some more of the run, as each slice does.
    if (!view.profile && !(this.wish === "run" && view.state === "paused")) this.look();
    return view;
  }

  async #step(): Promise<void> {
    this.wish = (await this.#act("step"))?.state === "waiting" ? "step" : "none";
  }

  #begin(): void {
    this.wish = "run";
    const chain = ++this.#chain;
    void this.#do(() => this.#slice(chain));
  }

  async #slice(chain: number): Promise<void> {
    if (chain !== this.#chain) return;
    const speed = this.page.speed();
    const steps = Math.min(Math.ceil((speed * SLICE) / 1000), Number.MAX_SAFE_INTEGER);
    const [startedAt, stepsBefore] = [performance.now(), this.view?.steps ?? 0];
    const view = await this.#act({ run: steps });
    if (!view) return;
    const next = (): void => void this.#do(() => this.#slice(chain));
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
