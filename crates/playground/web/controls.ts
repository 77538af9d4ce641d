// The buttons that move the run, their keys, and the line that tells how far it is.

import { counted, element, setText } from "./dom";
import { dismiss } from "./notice";
import type { Run } from "./run";

/** Keys that are pressed with Ctrl or Cmd, and the buttons of which the first that can acts for each. */
const SHORTCUTS = new Map([
  ["Enter", ["stop", "run"]],
  [".", ["step"]],
  [",", ["back"]],
]);

const button = (id: string): HTMLButtonElement => element(id, HTMLButtonElement);
const isEnabled = (target: HTMLElement): boolean => target.ariaDisabled !== "true";

/** Connects the buttons to a run. They are never really disabled, which would drop the keyboard's focus. */
export function connectControls(
  actions: Record<"run" | "stop" | "step" | "back" | "reset", () => void>,
): void {
  for (const [id, action] of Object.entries(actions)) {
    button(id).onclick = () => {
      if (!isEnabled(button(id))) return;
      dismiss();
      action();
    };
  }
  addEventListener("keydown", (event) => {
    const ids = (event.ctrlKey || event.metaKey) && !event.altKey && SHORTCUTS.get(event.key);
    if (!ids) return;
    event.preventDefault();
    ids.map(button).find(isEnabled)?.click();
  });
}

/** The instructions a second that the user has chosen. */
export function speed(): number {
  return Number(element("speed", HTMLSelectElement).value);
}

/** Shows the state of a run, whose editor holds this many `errors`, and what to call a wait for input. */
export function showProgress(run: Run, errors: number, waiting: string): void {
  const { view, wish, engine, isStale, isOver } = run;
  const enabled = {
    run: wish !== "run" || isStale,
    stop: engine.isBusy || (wish === "run" && !(isStale && view?.state === "waiting")),
    step: !isOver || isStale,
    back: (view?.steps ?? 0) > 0,
  };
  for (const [id, can] of Object.entries(enabled)) button(id).ariaDisabled = String(!can);

  document.body.classList.toggle("unloaded", !view || (errors > 0 && !run.hasBegun));

  const state = element("state", HTMLElement);
  setText(state, phrase(run, errors, waiting));
  state.className = errors > 0 || view?.state === "faulted" ? "error" : "";
  setText(element("progress", HTMLElement), figures(run).join(" · "));
  setText(element("fault", HTMLElement), view?.fault ?? "");
}

function phrase(run: Run, errors: number, waiting: string): string {
  const { view, wish, engine, isStale } = run;
  if (engine.isBusy) return view ? "Working" : "Loading";
  if (wish === "none" && errors > 0) return counted(errors, "error");
  if (!view) return engine.isLost ? "Stopped" : "Loading";
  const words = {
    paused: wish === "run" ? "Running" : view.steps > 0 ? "Paused" : "Ready",
    breakpoint: "At a breakpoint",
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
  return parts;
}
