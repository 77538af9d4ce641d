// The user's latest programs, which the browser keeps so that nothing opened over one loses it.
//
// They must open in every later release. They are stored as a JSON array of projects, latest first.

import { isProject, type Project } from "./project";

const KEY = "intcodec-drafts";
/** So many texts of such a length fit the storage that a browser gives a site. */
const MAX_DRAFTS = 8;
const MAX_LENGTH = 200_000;

/** The programs that are kept, latest first. */
export function drafts(): Project[] {
  try {
    const stored: unknown = JSON.parse(localStorage.getItem(KEY) ?? "[]");
    return Array.isArray(stored) ? stored.filter(isProject) : [];
  } catch {
    // A browser may forbid storage, and the page works without.
    return [];
  }
}

/** Keeps a project in place of the text that it was edited from. Another tab's edit of that stays. */
export function keepDraft({ text, language, cells, format }: Project, earlier = text): void {
  if (text.trim() === "" || text.length > MAX_LENGTH) return;
  const others = drafts().filter((draft) => draft.text !== text && draft.text !== earlier);
  try {
    const latest = [{ text, language, cells, format }, ...others].slice(0, MAX_DRAFTS);
    localStorage.setItem(KEY, JSON.stringify(latest));
  } catch (error) {
    console.warn("The program could not be kept.", error);
  }
}
