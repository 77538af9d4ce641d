// The tab's history entry. It notes which program is open, for a reload and for the browser's Back.

import { EXAMPLES } from "./examples";
import { Program } from "./program";
import { BLANK, projectIn, settingsOf } from "./project";

/** Notes the open program. The address holds a link, as its `hash`, only while that is this program's. */
export function noteInAddress({ id, example, isOwn, project }: Program, hash = ""): void {
  const state = { id: isOwn ? id : null, example: example?.title ?? null, ...settingsOf(project) };
  // A browser allows only so many changes a second.
  if (hash === location.hash && JSON.stringify(state) === JSON.stringify(history.state)) return;
  history.replaceState(state, "", location.pathname + location.search + hash);
}

/** The program that was noted, if it is among the user's `programs` or needs no draft. */
export function programInAddress(programs: Program[]): Program | null {
  const state = Object(history.state) as Record<string, unknown>;
  if (typeof state.id === "string") return programs.find((program) => program.id === state.id) ?? null;
  const noted = projectIn({ ...state, text: "" });
  if (!noted) return null;
  const example = EXAMPLES.find((example) => example.title === state.example);
  return example ? Program.ofExample(example, settingsOf(noted)) : new Program({ ...BLANK, ...noted });
}
