// The last project, which the browser keeps so that a reload loses nothing. It is stored as a link's fragment.

import { type Project, toFragment } from "./project";

const KEY = "intcodec-draft";
/** In milliseconds. */
const DELAY = 300;

let timer: ReturnType<typeof setTimeout> | undefined;

/** The fragment that was kept, if any. */
export function draft(): string | null {
  try {
    return localStorage.getItem(KEY);
  } catch {
    // A browser may forbid storage, and the page works without.
    return null;
  }
}

/** Keeps a project once it has stopped changing. The link in the address bar is then no longer its own. */
export function keepDraft(project: () => Project): void {
  if (location.hash) history.replaceState(null, "", location.pathname + location.search);
  clearTimeout(timer);
  timer = setTimeout(() => {
    toFragment(project())
      .then((fragment) => localStorage.setItem(KEY, fragment))
      .catch((error: unknown) => console.warn("The draft could not be kept.", error));
  }, DELAY);
}
