// The panel of input and output, in whichever format.

import { ConsolePanel } from "./console";
import { element, onClick, setText } from "./dom";
import { firstInputHint, type Hint, HintPanel, outputHint, refusedInputHint } from "./hint";
import { InputField } from "./input";
import { Joystick } from "./joystick";
import { dismiss } from "./notice";
import type { Program } from "./program";
import type { Settings } from "./project";
import type { View } from "./protocol";
import type { Run } from "./run";
import { NO_PICTURE, ScreenPanel } from "./screen";

/** What the panel needs of the page. */
export interface Bench {
  readonly program: Program;
  readonly run: Run;
  choose(settings: Partial<Settings>): void;
  speed(): number;
}

/** The console or the screen, with the hints about them. */
export class IoPanel {
  readonly #console = new ConsolePanel();
  readonly #input = new InputField((text) => this.#send(text));
  readonly #screen = new ScreenPanel();
  readonly #joystick: Joystick;
  readonly #hints = new HintPanel({
    take: (hint) => this.#take(hint),
    decline: () => {
      this.bench.program.declinesHints = true;
      this.showProgress();
    },
  });
  readonly #gameOver = element("game-over", HTMLElement);
  /** The hint about the last input, which goes before one about the output. */
  #inputHint: Hint | null = null;
  /** The move after which the panel is to come into view, and to take the keys if the program waits. */
  #expected: "run" | "step" | null = null;

  constructor(private readonly bench: Bench) {
    this.#joystick = new Joystick(() => bench.run, this.#screen.canvas);
    const playAgain = (): void => {
      this.expect("run");
      bench.run.start();
    };
    onClick("play-again", playAgain);
    this.#screen.canvas.onkeydown = ({ key, repeat, ctrlKey, metaKey }) => {
      if (key === "Enter" && !repeat && !ctrlKey && !metaKey && !this.#gameOver.hidden) playAgain();
    };
  }

  /** What to call a wait for input. */
  get waiting(): string {
    if (!this.#isScreen) return "Waiting for input";
    return this.#joystick.isTicking ? "Playing" : "Waiting for an arrow key";
  }

  get #isScreen(): boolean {
    return this.bench.program.project.format === "screen";
  }

  open({ input, about }: Program): void {
    this.#input.open(input);
    setText(element("about", HTMLElement), about);
    this.expect(null);
    this.clear();
  }

  /** Notes the user's latest move, if it is one forwards. That outdates the keys and the hint before it. */
  expect(move: "run" | "step" | null): void {
    this.#expected = move;
    this.#inputHint = null;
    this.#joystick.reset();
  }

  show({ output }: View): void {
    if (output && "console" in output) this.#console.show(output.console);
    if (output && "screen" in output) this.#screen.show(output.screen);
  }

  clear(): void {
    this.#console.show({ omitted: 0, pieces: [] });
    this.#screen.show(NO_PICTURE);
  }

  showProgress(): void {
    const { program, run } = this.bench;
    if (this.#isScreen) this.#joystick.poll();
    const suggestion = run.view?.suggestion;
    const hint = this.#inputHint ?? (suggestion ? outputHint(suggestion) : null);
    this.#hints.show(program.declinesHints || hint?.format === program.project.format ? null : hint);
    this.#gameOver.hidden = !(run.view?.state === "halted" && run.hasHadInput);
    if (this.#expected && !run.isBehind) this.#reveal();
  }

  /** On a phone the panel lies below the editor. */
  #reveal(): void {
    const { view, wish, isOver } = this.bench.run;
    const isWaiting = wish !== "none" && view?.state === "waiting";
    const isRacing = wish === "run" && this.bench.speed() === Infinity && this.#console.hasOutput;
    if (isWaiting) (this.#isScreen ? this.#screen.canvas : this.#input.field).focus({ preventScroll: true });
    if (isWaiting || isOver || (isRacing && this.#expected === "run")) {
      element("io", HTMLElement).scrollIntoView({ block: "nearest" });
      // It is scrolled to only once while it runs, and still takes the keys at a later wait.
      this.#expected = isWaiting || isOver ? null : "step";
    } else if (wish === "none") {
      this.#expected = null;
    }
  }

  async #send(text: string): Promise<boolean> {
    const { program, run } = this.bench;
    const isFirst = !run.hasHadInput && !this.#console.hasOutput;
    const isText = program.project.format === "text";
    dismiss();
    this.#inputHint = null;
    this.#console.follow();
    const isTaken = await run.input(text, program.project.format);
    if (run !== this.bench.run) return isTaken;
    if (isTaken && isText && isFirst) this.#inputHint = firstInputHint(text);
    if (!isTaken && !isText && !run.isStale) this.#inputHint = refusedInputHint(text);
    this.showProgress();
    return isTaken;
  }

  #take({ format, input }: Hint): void {
    this.bench.choose({ format });
    if (input === undefined) return;
    if (format === "numbers" || this.bench.run.isOver) this.bench.run.reset();
    void this.#input.submit(input);
  }
}
