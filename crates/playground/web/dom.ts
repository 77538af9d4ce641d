// Small helpers for the page. Text only ever enters it as text nodes.

/** The page's element with an id, which must be of this kind. */
export function element<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return found;
}

/** A new element. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** Changes a text only if it differs, so that a screen reader does not repeat it. */
export function setText(target: HTMLElement, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** Makes a button look and act as disabled, or not. Really disabling it would drop the keyboard's focus. */
export function setEnabled(id: string, isEnabled: boolean): void {
  element(id, HTMLButtonElement).setAttribute("aria-disabled", String(!isEnabled));
}

/** Whether a button is enabled. */
export function isEnabled(id: string): boolean {
  return element(id, HTMLButtonElement).ariaDisabled !== "true";
}

/** Calls `action` at each click on a button, while that is enabled. */
export function onClick(id: string, action: () => void): void {
  element(id, HTMLButtonElement).onclick = () => {
    if (isEnabled(id)) action();
  };
}

/** The radio buttons of a form, which all have its id for their name. */
export function radios(id: string): RadioNodeList {
  return element(id, HTMLFormElement).elements.namedItem(id) as RadioNodeList;
}

/** Gives `parent` just `count` children, and keeps those that it has, with their focus. */
export function fill(parent: HTMLElement, count: number, create: () => HTMLElement): HTMLElement[] {
  while (parent.children.length > count) parent.lastElementChild?.remove();
  while (parent.children.length < count) parent.append(create());
  return [...parent.children] as HTMLElement[];
}

/** A count with its noun, such as `1,024 steps`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** How hot a count is beside the highest, from 0 to 1. Loops differ by orders of magnitude. */
export function heatOf(count: number, highest: number): number {
  return Math.log1p(count) / Math.log1p(highest);
}

/** The value of one of the style sheet's colours, for a canvas. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** Calls `redraw` whenever a canvas has a new size, to which its pixels are set, or the theme changes. */
export function keepDrawn(canvas: HTMLCanvasElement, redraw: () => void): void {
  new ResizeObserver(() => {
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    redraw();
  }).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

/** The pen of a canvas. */
export function penOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("this browser cannot draw on a canvas");
  return pen;
}
