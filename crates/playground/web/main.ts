// The ways in which a program comes into the page, and leaves it.

import { noteInAddress, programInAddress } from "./address";
import { fromBase64, toBase64 } from "./base64";
import { element, onClick } from "./dom";
import { fileName, SAVED, splitName } from "./file-names";
import { decode, download, onFile, readBytes } from "./files";
import { fromFragment, toFragment } from "./link";
import { complain, tell } from "./notice";
import { Program } from "./program";
import { BLANK, isSameProject, MAX_BYTES, type Project, settingsOf } from "./project";
import { Workspace } from "./workspace";

/** Browsers refuse addresses of a few megabytes. */
const MAX_LINK_LENGTH = 1_000_000;
/** The first byte of a saved machine, with which no text starts. */
const SAVED_MARK = 0x89;

const workspace = new Workspace();
const { workbench } = workspace;
const { engine } = workbench;

function openNew(): void {
  workspace.open(new Program(BLANK));
  workbench.focusEditor();
}

async function projectOf(file: File): Promise<Project> {
  const [name, bytes] = [file.name, await readBytes(file)];
  if (splitName(name)[1].toLowerCase() === SAVED || bytes[0] === SAVED_MARK) {
    const machine = toBase64(bytes);
    return { ...BLANK, ...(await engine.ask("restore", { name, machine })), language: "intcode", machine };
  }
  const source = { ...BLANK, text: decode(bytes) };
  return { ...source, language: await engine.ask("identify", { name, source }) };
}

async function openFile(file: File): Promise<void> {
  const project = await projectOf(file);
  const known = workspace.find(project, ({ name }) => name === file.name);
  workspace.announce(known ?? new Program(project, file.name), `Opened ${file.name}.`);
}

/** A program for a project that has come with all its settings. */
function programFor(project: Project, name = ""): Program {
  const same = workspace.find(project, (known) => isSameProject(known.project, project));
  const { example } = workspace.find(project, (known) => known.example !== null) ?? {};
  return same ?? (example ? Program.ofExample(example, settingsOf(project)) : new Program(project, name));
}

async function translate(): Promise<void> {
  const { program } = workspace;
  if (!(await workbench.run.verify())) return;
  const translation = await engine.ask("translate", program.project);
  if (program !== workspace.program) return;
  const project = { ...settingsOf(program.project), ...translation };
  const news =
    program.project.machine === undefined
      ? "This is the same program, in its other form."
      : "These are the machine's cells alone, which run from address 0.";
  workspace.announce(programFor(project, program.name && fileName(program.name, project)), news);
}

async function share(): Promise<void> {
  const { program } = workspace;
  // A paste may still be finding its language.
  await workbench.run.settled();
  const { project } = program;
  if (project.machine !== undefined)
    throw new Error("A link cannot hold a saved machine. Download it instead.");
  const fragment = await toFragment(project);
  if (fragment.length > MAX_LINK_LENGTH || new Blob([project.text]).size > MAX_BYTES) {
    throw new Error("This program is too long for a link.");
  }
  if (workspace.program.project !== project) return;
  noteInAddress(program, `#${fragment}`);
  try {
    await navigator.clipboard.writeText(location.href);
    tell("The link is copied. It holds the whole program.");
  } catch {
    // Only a secure page has a clipboard, and only if the user allows it.
    tell("The link is in the address bar. It holds the whole program.");
  }
}

function downloadProgram(): void {
  const { name, project } = workspace.program;
  download(
    fileName(name, project),
    project.machine === undefined ? project.text : fromBase64(project.machine),
  );
}

async function saveOutput(): Promise<void> {
  download("output.txt", fromBase64(await engine.ask("transcript", workspace.program.project.format)));
}

async function saveMachine(): Promise<void> {
  const { name } = workspace.program;
  const machine = await engine.ask("save", null);
  download(fileName(name, { language: "intcode", machine }), fromBase64(machine));
}

/** Opens the program that this entry of the tab's history had, or else its link. Says whether there was either. */
async function openAddress(): Promise<boolean> {
  const { hash } = location;
  const noted = programInAddress(workspace.collection.programs);
  const program = noted ?? (hash ? programFor(await fromFragment(hash.slice(1))) : null);
  if (program && hash === location.hash) workspace.open(program, hash);
  return program !== null;
}

async function begin(): Promise<void> {
  try {
    if (!(await openAddress())) workspace.open(workspace.latest);
  } catch (error) {
    workspace.open(workspace.latest);
    throw error;
  }
}

const actions = {
  new: openNew,
  share,
  download: downloadProgram,
  delete: () => workspace.delete(),
  translate,
  "save-output": saveOutput,
  "save-machine": saveMachine,
};
for (const [id, action] of Object.entries(actions)) {
  onClick(id, () => void (async () => action())().catch(complain));
}
onFile((file) => void openFile(file).catch(complain));

for (const language of ["assembly", "intscript"] as const) {
  onClick(`try-${language}`, () => {
    const text = element(`first-${language}`, HTMLPreElement).textContent;
    workspace.open(programFor({ ...BLANK, language, text }));
  });
}

// That also comes when a link is put into the address bar.
addEventListener("popstate", () => {
  openAddress().then((isOpen) => {
    if (!isOpen) noteInAddress(workspace.program);
  }, complain);
});
begin().catch(complain);
