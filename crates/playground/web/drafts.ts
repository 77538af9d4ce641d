// The browser's storage of the user's programs. Nothing leaves it unless the user deletes it.
//
// Drafts must open in every later release. Each is a JSON object under a key of its own, so that neither
// another tab nor a full storage can spoil the others. The first release kept one array of projects.

import { type Project, projectIn } from "./project";

const PREFIX = "intcodec-draft:";
const FIRST_RELEASE_KEY = "intcodec-drafts";
/** A browser gives a site about five million characters, which one program must not take. */
const MAX_LENGTH = 1_000_000;

/** A stored program. */
export interface Draft {
  name: string;
  project: Project;
  /** In milliseconds since 1970. */
  editedAt: number;
}

/** The draft with an id, unless it is gone or damaged. */
export function readDraft(id: string): Draft | null {
  const stored = read(PREFIX + id);
  const project = projectIn(stored);
  const { name, editedAt } = Object(stored) as Record<string, unknown>;
  return project && { name: typeof name === "string" ? name : "", project, editedAt: Number(editedAt) || 0 };
}

/** The ids of all drafts. */
export function draftIds(): string[] {
  const keys = unlessForbidden(() => Object.keys(localStorage)) ?? [];
  return keys.filter((key) => key.startsWith(PREFIX)).map((key) => key.slice(PREFIX.length));
}

/** Stores a draft, or else says why that cannot be done. */
export function writeDraft(id: string, { name, project, editedAt }: Draft): string | null {
  if (project.text.length + (project.machine?.length ?? 0) > MAX_LENGTH) return "it is too long";
  try {
    localStorage.setItem(PREFIX + id, JSON.stringify({ name, editedAt, ...project }));
    return null;
  } catch (error) {
    const isFull = error instanceof DOMException && error.name === "QuotaExceededError";
    return isFull ? "the browser's storage is full" : "the browser forbids storage";
  }
}

/** Removes a draft. */
export function deleteDraft(id: string): void {
  unlessForbidden(() => localStorage.removeItem(PREFIX + id));
}

/** The projects that the first release has stored, latest first. */
export function firstReleaseProjects(): Project[] {
  const stored = read(FIRST_RELEASE_KEY);
  return Array.isArray(stored) ? stored.flatMap((entry) => projectIn(entry) ?? []) : [];
}

/** Removes those, once they are drafts. */
export function deleteFirstReleaseProjects(): void {
  unlessForbidden(() => localStorage.removeItem(FIRST_RELEASE_KEY));
}

function read(key: string): unknown {
  return unlessForbidden((): unknown => JSON.parse(localStorage.getItem(key) ?? "null"));
}

/** A browser may forbid storage, and what it holds may be no JSON. The page works without. */
function unlessForbidden<Result>(use: () => Result): Result | null {
  try {
    return use();
  } catch {
    return null;
  }
}
