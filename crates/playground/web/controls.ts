// The buttons that move the run, their keys, and the line that tells how far it is.

import { counted, element, isEnabled, onClick, setEnabled, setText } from "./dom";
import { dismiss } from "./notice";
import type { Run } from "./run";

/** Keys that are pressed with Ctrl or Cmd, and the buttons of which the first that can acts for each. */
const SHORTCUTS = new Map([
  ["Enter", ["stop", "run"]],
  ["Shift+Enter", ["reverse"]],
  [".", ["step"]],
  [",", ["back"]],
]);
/** The buttons that a held key presses again. */
const REPEATING = ["step", "back"];

/** Connects the buttons to a run. A held key waits while that `isBehind`, so that it queues no work. */
export function connectControls(
  actions: Record<"run" | "stop" | "step" | "back" | "reverse" | "reset", () => void>,
  isBehind: () => boolean,
): void {
  const isEarly = (id: string, { repeat }: KeyboardEvent): boolean =>
    repeat && (isBehind() || !REPEATING.includes(id));
  for (const [id, action] of Object.entries(actions)) {
    onClick(id, () => {
      dismiss();
      action();
    });
    element(id, HTMLButtonElement).onkeydown = (event) => {
      if (event.key === "Enter" && isEarly(id, event)) event.preventDefault();
    };
  }
  addEventListener("keydown", (event) => {
    const key = event.shiftKey && event.key === "Enter" ? "Shift+Enter" : event.key;
    const ids = (event.ctrlKey || event.metaKey) && !event.altKey && SHORTCUTS.get(key);
    if (!ids) return;
    event.preventDefault();
    const id = ids.find(isEnabled);
    if (id && !isEarly(id, event)) element(id, HTMLButtonElement).click();
  });
}

/** The instructions a second that the user has chosen. */
export function speed(): number {
  return Number(element("speed", HTMLSelectElement).value);
}

/** What the words for a run's state depend on, beside the run. */
export interface Circumstances {
  /** Those of the editor's text. */
  errors: number;
  isEmpty: boolean;
  /** What to call a wait for input. */
  waiting: string;
}

/** Shows the state of a run. */
export function showProgress(run: Run, circumstances: Circumstances): void {
  const { errors } = circumstances;
  const { view, wish, engine, isStale, isOver } = run;
  const [hasMoved, isIntcode] = [(view?.steps ?? 0) > 0, Boolean(view?.machine.map)];
  const enabled = {
    run: wish !== "back" && (wish !== "run" || isStale),
    stop: engine.isBusy || wish === "back" || (wish === "run" && !(isStale && view?.state === "waiting")),
    step: wish !== "back" && (!isOver || isStale),
    back: hasMoved,
    reverse: hasMoved && isIntcode && wish !== "back",
    "save-output": view !== null,
    "save-machine": isIntcode,
  };
  for (const [id, can] of Object.entries(enabled)) setEnabled(id, can);

  document.body.classList.toggle("unloaded", !view || (errors > 0 && !run.hasBegun));

  const state = element("state", HTMLElement);
  setText(state, phrase(run, circumstances));
  state.className = errors > 0 || view?.state === "faulted" ? "error" : "";
  setText(element("progress", HTMLElement), figures(run).join(" · "));
  setText(element("fault", HTMLElement), (view?.state === "faulted" && view.reason) || "");
}

function phrase(run: Run, { errors, isEmpty, waiting }: Circumstances): string {
  const { view, wish, engine, isStale } = run;
  if (engine.isBusy) return view ? "Working" : "Loading";
  if (wish === "back") return "Going back";
  if (isEmpty) return "No program yet";
  if (wish === "none" && errors > 0) return counted(errors, "error");
  if (!view) return engine.isLost ? "Stopped" : "Loading";
  const words = {
    paused: wish === "run" ? "Running" : view.steps > 0 ? "Paused" : "Ready",
    breakpoint: "At a breakpoint",
    changed: view.reason ?? "",
    waiting: wish === "none" ? "Paused" : waiting,
    halted: "Halted",
    faulted: "Faulted",
  };
  return words[view.state] + (isStale && run.hasBegun ? ", edited since" : "");
}

function figures({ view, wish, effort: { steps, milliseconds } }: Run): string[] {
  if (!view) return [];
  const parts = [counted(view.steps, "step")];
  if (view.state === "halted" && steps === view.steps) {
    const isShort = milliseconds < 1000;
    parts.push(isShort ? `${Math.ceil(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`);
  } else if (view.state === "paused" && wish === "run" && speed() === Infinity && milliseconds > 100) {
    const compact = new Intl.NumberFormat("en", { notation: "compact", compactDisplay: "long" });
    parts.push(`${compact.format((steps / milliseconds) * 1000)} a second`);
  }
  if (view.queued > 0) parts.push(`${counted(view.queued, "input")} queued`);
  const patched = new Set(view.machine.patches).size;
  if (patched > 0) parts.push(`${counted(patched, "cell")} patched`);
  return parts;
}
