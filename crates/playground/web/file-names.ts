// The names of programs as files. The command tells a language by its extension.

import type { Source } from "./protocol";

/** That of a saved machine. */
export const SAVED = ".icsave";
const EXTENSIONS = { assembly: ".ints", intcode: ".ic", intscript: ".is" };

/** A name without its extension, and that with its dot. */
export function splitName(name: string): [stem: string, extension: string] {
  const extension = /(?<=.)\.[a-z]\w{0,7}$/i.exec(name)?.[0] ?? "";
  return [name.slice(0, name.length - extension.length), extension];
}

/** A name under which the command opens a source as what it is. */
export function fileName(name: string, { language, machine }: Pick<Source, "language" | "machine">): string {
  const [stem, extension] = splitName(name || "program");
  const wanted = machine === undefined ? EXTENSIONS[language] : SAVED;
  // Cells may have any extension that is no other language's.
  const isTaken = [EXTENSIONS.assembly, EXTENSIONS.intscript, SAVED, ""].includes(extension.toLowerCase());
  return stem + (wanted === EXTENSIONS.intcode && !isTaken ? extension : wanted);
}
