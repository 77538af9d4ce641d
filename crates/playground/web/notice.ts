// The one line that reports what has just happened.

import { element } from "./dom";

/** How long a notice stays that is neither an error nor an offer, in milliseconds. */
const LINGER = 5000;

const box = element("notice", HTMLElement);
const text = element("notice-text", HTMLElement);
const undoButton = element("notice-undo", HTMLButtonElement);
let timer: ReturnType<typeof setTimeout> | undefined;

function show(message: string, kind: "" | "news" | "error", undo?: () => void): void {
  clearTimeout(timer);
  text.textContent = message;
  box.className = kind;
  undoButton.hidden = !undo;
  undoButton.onclick = () => {
    dismiss();
    undo?.();
  };
  if (kind === "news" && !undo) timer = setTimeout(dismiss, LINGER);
}

/** Reports something that went well, and may offer to undo it. */
export function tell(message: string, undo?: () => void): void {
  show(message, "news", undo);
}

/** Reports an error, until the user does something else. */
export function complain(error: unknown): void {
  show(error instanceof Error ? error.message : String(error), "error");
}

/** Takes the notice away. */
export function dismiss(): void {
  show("", "");
}

element("notice-close", HTMLButtonElement).onclick = dismiss;
