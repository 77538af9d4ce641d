// The ways in which a program comes into the page, and leaves it.

import { element } from "./dom";
import { draft, keepDraft } from "./draft";
import { type Example, EXAMPLES } from "./examples";
import { download, onFile, readText } from "./files";
import { complain, dismissError, tell } from "./notice";
import { fromFragment, MAX_BYTES, type Project, toFragment } from "./project";
import { Workbench } from "./workbench";

/** Browsers refuse addresses of a few megabytes. */
const MAX_LINK_LENGTH = 1_000_000;

const examples = element("examples", HTMLSelectElement);
const workbench: Workbench = new Workbench(changed);
const { engine } = workbench.run;

function exampleOf({ text }: Project): Example | undefined {
  return EXAMPLES.find((example) => example.text === text);
}

function changed(): void {
  examples.value = exampleOf(workbench.project)?.title ?? "";
  keepDraft(() => workbench.project);
}

/** Opens another project. If that replaces the user's own text, it says so and offers it back. */
function replace(project: Project, news: string, input?: string): void {
  const old = workbench.project;
  const open = (next: Project, suggested?: string): void => {
    workbench.open(next, suggested);
    changed();
  };
  open(project, input);
  // Going on through the examples keeps the offer.
  if (old.text.trim() !== "" && !exampleOf(old)) tell(news, () => open(old));
  else dismissError();
}

async function openFile(file: File): Promise<void> {
  const source = { ...workbench.source(), text: await readText(file) };
  const language = await engine.ask("identify", { name: file.name, source });
  replace({ ...workbench.project, ...source, language }, `Opened ${file.name}.`);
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

/** Opens the link, or else the draft, or else the first example. */
async function begin(): Promise<void> {
  const read = async (fragment: string | null): Promise<Project | null> => {
    try {
      return fragment ? await fromFragment(fragment) : null;
    } catch (error) {
      complain(error);
      return null;
    }
  };
  const project = (await read(location.hash.slice(1))) ?? (await read(draft())) ?? EXAMPLES[0];
  workbench.open(project, exampleOf(project)?.input);
  examples.value = exampleOf(project)?.title ?? "";
}

for (const [id, action] of Object.entries({ translate, share, "save-output": saveOutput })) {
  element(id, HTMLButtonElement).onclick = () => void action().catch(complain);
}
onFile((file) => void openFile(file).catch(complain));

examples.append(...EXAMPLES.map(({ title }) => new Option(title)));
examples.onchange = () => {
  const example = EXAMPLES.find(({ title }) => title === examples.value);
  if (example) replace(example, "An example has replaced your program.", example.input);
};

addEventListener("hashchange", () => {
  if (!location.hash) return;
  fromFragment(location.hash.slice(1)).then((project) => replace(project, "Opened the link."), complain);
});
begin().catch(complain);
