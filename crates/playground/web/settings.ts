// The choices of language, cells and format, and the parts of the page that follow them.

import { element, radios, setText } from "./dom";
import type { Project, Settings } from "./project";
import type { CellMode, Format, Language } from "./protocol";

/** As the menu of languages has them. */
export const LANGUAGE_NAMES = { assembly: "Assembly", intcode: "Cells", intscript: "IntScript" };
const TRANSLATIONS = { assembly: "Assemble", intcode: "Disassemble", intscript: "Encode or decode" };

const language = element("language", HTMLSelectElement);
const cells = element("cell-mode", HTMLSelectElement);
const format = radios("format");

/** Shows a project's settings. Nothing ever reads them back from the page. */
export function showSettings(project: Project): void {
  language.value = project.language;
  cells.value = project.cells;
  format.value = project.format;
  setText(element("translate", HTMLButtonElement), TRANSLATIONS[project.language]);
  language.disabled = project.machine !== undefined;
  cells.disabled = language.disabled || project.language === "intscript";
  document.body.classList.toggle("intscript", project.language === "intscript");
  element("console", HTMLElement).hidden = project.format === "screen";
  element("screen", HTMLElement).hidden = project.format !== "screen";
  element("input", HTMLTextAreaElement).placeholder =
    project.format === "text" ? "A line of input" : "Numbers to input";
}

/** Calls `choose` with each setting that the user changes. */
export function onSettings(choose: (settings: Partial<Settings>) => void): void {
  language.onchange = () => choose({ language: language.value as Language });
  cells.onchange = () => choose({ cells: cells.value as CellMode });
  element("format", HTMLFormElement).onchange = () => choose({ format: format.value as Format });
}
