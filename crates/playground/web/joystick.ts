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

  constructor(
    private readonly run: Run,
    canvas: HTMLCanvasElement,
  ) {
    canvas.onkeydown = (event) => {
      const value = KEYS.get(event.key);
      if (value === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      if (!event.repeat || !this.isTicking) this.#press(value);
    };
    canvas.onkeyup = (event) => this.#release(KEYS.get(event.key));
    canvas.onblur = () => {
      this.reset();
      run.look();
    };
    for (const button of element("pad", HTMLElement).querySelectorAll("button")) {
      const value = Number(button.value);
      button.onpointerdown = () => {
        canvas.focus({ preventScroll: true });
        this.#press(value);
      };
      button.onmousedown = (event) => event.preventDefault();
      button.onpointerup = button.onpointerleave = () => this.#release(value);
    }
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
    const { view, wish } = this.run;
    if (wish === "none") this.reset();
    if (view?.state !== "waiting" || this.#isMoving) return;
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
    void this.run.input(String(value)).then(() => {
      this.#isMoving = false;
      this.poll();
    });
  }

  #press(value: number): void {
    const { view, wish } = this.run;
    if (wish === "none" && (view?.steps === 0 || view?.state === "waiting")) this.run.start();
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
