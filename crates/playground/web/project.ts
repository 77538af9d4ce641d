// A program's text with its settings: what a link or a draft holds.

import { CELL_MODES, type Format, FORMATS, LANGUAGES, type Source } from "./protocol";

/** The most that is taken from a file or a link. */
export const MAX_BYTES = 8 << 20;

/** All that the user has made or chosen. */
export interface Project extends Source {
  format: Format;
}

/** The part of a project that is chosen. */
export type Settings = Pick<Project, "language" | "cells" | "format">;

/** What every program starts with, unless it brings its own. */
export const BLANK: Project = { text: "", language: "assembly", cells: "exact", format: "numbers" };

/** The project in something that was stored, if there is one. */
export function projectIn(stored: unknown): Project | null {
  const fields = Object(stored) as Record<string, unknown>;
  const language = LANGUAGES.find((known) => known === fields.language);
  const cells = CELL_MODES.find((known) => known === fields.cells);
  const format = FORMATS.find((known) => known === fields.format);
  const { text, machine } = fields;
  if (typeof text !== "string" || !language || !cells || !format) return null;
  return { text, language, cells, format, machine: typeof machine === "string" ? machine : undefined };
}

/** A project's settings alone. */
export function settingsOf({ language, cells, format }: Settings): Settings {
  return { language, cells, format };
}

/** Whether two sources run alike. */
export function isSameSource(a: Source, b: Source): boolean {
  return a.text === b.text && a.language === b.language && a.cells === b.cells && a.machine === b.machine;
}

/** Whether two projects are the same in everything. */
export function isSameProject(a: Project, b: Project): boolean {
  return isSameSource(a, b) && a.format === b.format;
}

/** Whether a text has nothing in it to keep. */
export function isBlank(text: string): boolean {
  return !/\S/.test(text);
}
