// The user's programs in this tab, kept in step with their drafts.

import * as drafts from "./drafts";
import { splitName } from "./file-names";
import { newId, Program } from "./program";
import { isSameProject } from "./project";

interface Entry {
  /** Its draft, as this tab last read or wrote it. */
  stored: drafts.Draft | null;
  /** Why that lacks its latest changes. */
  trouble: string | null;
  editedAt: number;
}

/** A program that cannot be stored stays here for as long as the tab does. */
export class Collection {
  readonly #entries = new Map<Program, Entry>();

  constructor() {
    this.refresh(null);
    this.#migrate();
  }

  /** Latest first. */
  get programs(): Program[] {
    return [...this.#entries].sort(([, a], [, b]) => b.editedAt - a.editedAt).map(([program]) => program);
  }

  /** Why a program is not stored as it is, if it should be. */
  troubleOf(program: Program): string | null {
    return this.#entries.get(program)?.trouble ?? null;
  }

  /** Stores a program if it is the user's and has changed. */
  keep(program: Program): void {
    if (!program.isOwn) return;
    const entry = this.#entries.get(program);
    if (!entry?.trouble && isSame(entry?.stored, program)) return;
    const current = drafts.readDraft(program.id);
    // Another tab has changed it too, and each keeps its own.
    const hasForked = current !== null && !isSame(entry?.stored, current);
    if (hasForked) program.id = newId();
    if (hasForked || !entry) program.name = this.#freeName(program);

    const editedAt = Math.max(Date.now(), ...[...this.#entries.values()].map((other) => other.editedAt + 1));
    const draft = { name: program.name, project: program.project, editedAt };
    const trouble = drafts.writeDraft(program.id, draft);
    const earlier = hasForked ? null : current;
    this.#entries.set(program, { stored: trouble ? earlier : draft, trouble, editedAt });
    if (hasForked) this.refresh(program);
  }

  /** Deletes a program, which may make room for those that could not be stored. */
  remove(program: Program): void {
    // What another tab has made of it is not this one's to delete.
    if (isSame(this.#entries.get(program)?.stored, drafts.readDraft(program.id)))
      drafts.deleteDraft(program.id);
    this.#entries.delete(program);
    for (const [other, { trouble }] of [...this.#entries]) if (trouble) this.keep(other);
  }

  /** Takes in what other tabs have stored or deleted. The `open` program stays as it is. */
  refresh(open: Program | null): void {
    for (const [program, entry] of this.#entries) {
      const current = drafts.readDraft(program.id);
      if (entry.trouble || isSame(entry.stored, current)) continue;
      if (program !== open) this.#entries.delete(program);
      else if (!current) entry.trouble = "another tab has deleted it";
    }
    const known = new Set(this.programs.map((program) => program.id));
    for (const id of drafts.draftIds().filter((id) => !known.has(id))) {
      const stored = drafts.readDraft(id);
      if (!stored) continue;
      const program = Object.assign(new Program(stored.project, stored.name), { id });
      this.#entries.set(program, { stored, trouble: null, editedAt: stored.editedAt });
    }
  }

  #migrate(): void {
    const migrated = drafts
      .firstReleaseProjects()
      .reverse()
      .filter((project) => !this.programs.some((program) => isSameProject(program.project, project)))
      .map((project) => new Program(project));
    for (const program of migrated) this.keep(program);
    if (!migrated.some((program) => this.troubleOf(program))) drafts.deleteFirstReleaseProjects();
  }

  /** Its name, with a number if another program has that. */
  #freeName(program: Program): string {
    const taken = new Set(this.programs.filter((other) => other !== program).map((other) => other.name));
    const [stem, extension] = splitName(program.name);
    let name = program.name;
    for (let number = 2; name !== "" && taken.has(name); number++) name = `${stem} (${number})${extension}`;
    return name;
  }
}

type Named = Pick<drafts.Draft, "name" | "project">;

/** Whether there are both, and they hold the same. */
function isSame(a: Named | null | undefined, b: Named | null): boolean {
  return Boolean(a && b && a.name === b.name && isSameProject(a.project, b.project));
}
