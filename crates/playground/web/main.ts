// The ways in which a program comes into the page, and leaves it.

import { element } from "./dom";
import { drafts, keepDraft } from "./draft";
import type { Edit } from "./editor";
import { type Example, EXAMPLES } from "./examples";
import { download, onFile, readText } from "./files";
import { Menu } from "./menu";
import { complain, dismissError, tell } from "./notice";
import { fromFragment, MAX_BYTES, type Project, toFragment } from "./project";
import { Workbench } from "./workbench";

/** Browsers refuse addresses of a few megabytes. */
const MAX_LINK_LENGTH = 1_000_000;

const workbench: Workbench = new Workbench(changed);
const menu = new Menu((project) => replace(project, "Another program is open."));
const { engine } = workbench.run;

function exampleOf({ text }: Project): Example | undefined {
  return EXAMPLES.find((example) => example.text === text);
}

/** Takes the link out of the address bar, once the page holds something else. */
function dropLink(): void {
  if (location.hash) history.replaceState(null, "", location.pathname + location.search);
}

/** Keeps what the user has written. Other people's text is not theirs for a change of its settings. */
function changed(edit?: Edit): void {
  const { project } = workbench;
  if (edit ? !exampleOf(project) : drafts().some((draft) => draft.text === project.text)) {
    keepDraft(project, edit?.before);
  }
  dropLink();
  menu.show(project.text);
}

function open(project: Project): void {
  workbench.open(project, exampleOf(project)?.input);
  menu.show(workbench.project.text);
}

/** Opens another project. If that replaces the user's own text, it says so and offers it back. */
function replace(project: Project, news: string): void {
  const old = workbench.project;
  dropLink();
  open(project);
  // Going on through the examples keeps the offer.
  if (old.text.trim() !== "" && !exampleOf(old)) tell(news, () => open(old));
  else dismissError();
}

async function openFile(file: File): Promise<void> {
  const source = { ...workbench.source(), text: await readText(file) };
  const language = await engine.ask("identify", { name: file.name, source });
  replace({ ...workbench.project, ...source, language }, `Opened ${file.name}.`);
  changed({ isWhole: true });
}

async function translate(): Promise<void> {
  const source = workbench.source();
  const problems = await engine.ask("check", source);
  workbench.showProblems(problems, source);
  if (problems.some((problem) => problem.isError)) {
    workbench.refuse();
    return;
  }
  const translation = await engine.ask("translate", source);
  replace({ ...workbench.project, ...translation }, "This is the same program, in its other form.");
}

async function share(): Promise<void> {
  const fragment = await toFragment(workbench.project);
  if (fragment.length > MAX_LINK_LENGTH || new Blob([workbench.project.text]).size > MAX_BYTES) {
    throw new Error("This program is too long for a link.");
  }
  history.replaceState(null, "", `#${fragment}`);
  try {
    await navigator.clipboard.writeText(location.href);
    tell("The link is copied. It holds the whole program.");
  } catch {
    // Only a secure page has a clipboard, and only if the user allows it.
    tell("The link is in the address bar. It holds the whole program.");
  }
}

async function saveOutput(): Promise<void> {
  download("output.txt", await engine.ask("transcript", workbench.project.format));
}

/** Opens the link, or else the latest draft, or else the first example. */
async function begin(): Promise<void> {
  const linked = location.hash ? await fromFragment(location.hash.slice(1)).catch(complain) : undefined;
  open(linked ?? drafts()[0] ?? EXAMPLES[0]);
}

for (const [id, action] of Object.entries({ translate, share, "save-output": saveOutput })) {
  element(id, HTMLButtonElement).onclick = () => void action().catch(complain);
}
onFile((file) => void openFile(file).catch(complain));

addEventListener("hashchange", () => {
  if (!location.hash) return;
  fromFragment(location.hash.slice(1)).then((project) => replace(project, "Opened the link."), complain);
});
begin().catch(complain);
