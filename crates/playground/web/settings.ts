// The user's choices of language, cells and format, and the parts of the page that follow them.

import { element, setText } from "./dom";
import type { Project } from "./project";
import type { CellMode, Format, Language } from "./protocol";

const language = element("language", HTMLSelectElement);
const cells = element("cell-mode", HTMLSelectElement);
const formats = element("formats", HTMLFormElement);
const format = formats.elements.namedItem("format") as RadioNodeList;

type Settings = Omit<Project, "text">;

/** The settings as they are. */
export function settings(): Settings {
  return {
    language: language.value as Language,
    cells: cells.value as CellMode,
    format: format.value as Format,
  };
}

/** Changes the settings, and calls no listener. */
export function setSettings(wanted: Settings): void {
  language.value = wanted.language;
  cells.value = wanted.cells;
  format.value = wanted.format;
  const names = { assembly: "Assemble", intcode: "Disassemble", intscript: "Encode or decode" };
  setText(element("translate", HTMLButtonElement), names[wanted.language]);
  cells.disabled = wanted.language === "intscript";
  element("console", HTMLElement).hidden = wanted.format === "screen";
  element("screen", HTMLElement).hidden = wanted.format !== "screen";
  element("input", HTMLTextAreaElement).placeholder =
    wanted.format === "text" ? "A line of input" : "Numbers to input";
}

/** Listens for the user's changes to what the text means, and to how the output is shown. */
export function onSettings(on: { source(): void; format(): void }): void {
  const after = (listener: () => void) => (): void => {
    setSettings(settings());
    listener();
  };
  language.onchange = cells.onchange = after(() => on.source());
  formats.onchange = after(() => on.format());
}
