// The arrow keys, and the buttons that stand in for them, as a program's input.

import { element } from "./dom";
import type { Run } from "./run";

const KEYS = new Map([
  ["ArrowLeft", -1],
  ["ArrowRight", 1],
  ["ArrowUp", -2],
  ["ArrowDown", 2],
  [" ", 0],
]);
/** Enough for two quick turns, and too few to lag. */
const MAX_AHEAD = 3;

/** Gives a waiting program one value a move. The clock runs from the first key until the focus leaves. */
export class Joystick {
  /** Whether moves come by the clock. */
  isTicking = false;
  readonly #pace = element("pace", HTMLSelectElement);
  #pressed: number[] = [];
  #held: number[] = [];
  #lastMove = -Infinity;
  /** Whether a move is on its way to the program. */
  #isMoving = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Whether the focus was last moved with Tab. Only then does a control keep the arrow keys for itself. */
  #hasTabbed = false;

  constructor(
    private readonly run: () => Run,
    private readonly canvas: HTMLCanvasElement,
  ) {
    addEventListener("keydown", (event) => this.#pressKey(event));
    addEventListener("keyup", (event) => this.#release(KEYS.get(event.key)));
    addEventListener("pointerdown", () => (this.#hasTabbed = false));
    canvas.onblur = () => {
      this.reset();
      run().look();
    };
    for (const button of element("pad", HTMLElement).querySelectorAll("button")) this.#connect(button);
  }

  /** Forgets the keys, and stops the clock. */
  reset(): void {
    this.#pressed = [];
    this.#held = [];
    this.isTicking = false;
  }

  /** Makes a move if the program waits and one is due. */
  poll(): void {
    clearTimeout(this.#timer);
    const { view, wish, isBehind } = this.run();
    // A key that has started the run waits for it.
    if (wish === "none" && !isBehind) this.reset();
    if (wish === "none" || view?.state !== "waiting" || this.#isMoving) return;
    const pace = Number(this.#pace.value);
    this.isTicking &&= wish === "run" && pace > 0;
    const early = this.#lastMove + 1000 / pace - performance.now();
    if (this.isTicking && early > 0) {
      this.#timer = setTimeout(() => this.poll(), early);
      return;
    }
    const value = this.#pressed.shift() ?? (this.isTicking ? (this.#held.at(-1) ?? 0) : null);
    if (value === null) return;
    this.#lastMove = performance.now();
    this.#isMoving = true;
    void this.run()
      .input(String(value), "screen")
      .then(() => {
        this.#isMoving = false;
        this.poll();
      });
  }

  #pressKey(event: KeyboardEvent): void {
    this.#hasTabbed ||= event.key === "Tab";
    const value = KEYS.get(event.key);
    if (value === undefined || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (event.target !== this.canvas && (value === 0 || !this.#takesArrowsFrom(event.target))) return;
    event.preventDefault();
    if (!event.repeat || !this.isTicking) this.#press(value);
  }

  /** A click on a setting or a button leaves the focus there, but the arrows are still meant for the game. */
  #takesArrowsFrom(target: EventTarget | null): boolean {
    const isTyping = target instanceof Element && target.matches(".cm-editor *, textarea, input:not([type])");
    const isInView = this.canvas.offsetParent !== null && !document.querySelector(":popover-open");
    return isInView && !isTyping && !this.#hasTabbed;
  }

  /** A pointer holds a button down. A click that no pointer has made, as a screen reader's, taps it. */
  #connect(button: HTMLButtonElement): void {
    const value = Number(button.value);
    let isByPointer = false;
    button.onpointerdown = () => this.#press(value);
    button.onmousedown = (event) => event.preventDefault();
    button.onpointerleave = button.onpointercancel = () => this.#release(value);
    button.onpointerup = () => {
      isByPointer = true;
      this.#release(value);
    };
    button.onclick = ({ detail }) => {
      if (!isByPointer || detail === 0) this.#press(value);
      isByPointer = false;
      this.#release(value);
    };
  }

  #press(value: number): void {
    const run = this.run();
    this.canvas.focus({ preventScroll: true });
    const canGoOn = ["paused", "waiting"].includes(run.view?.state ?? "paused");
    if (run.wish === "none" && !run.isBehind && canGoOn) run.start();
    if (this.#pressed.length < MAX_AHEAD) this.#pressed.push(value);
    this.#release(value);
    this.#held.push(value);
    this.isTicking = true;
    this.poll();
  }

  #release(value: number | undefined): void {
    this.#held = this.#held.filter((held) => held !== value);
  }
}
