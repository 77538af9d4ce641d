// The page as a user meets it.

import { mkdirSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { test as base, expect, type Locator, type Page } from "@playwright/test";

export class Playground {
  readonly editor: Locator;
  readonly state: Locator;
  readonly progress: Locator;
  readonly registers: Locator;
  readonly notice: Locator;
  readonly input: Locator;
  readonly nextLine: Locator;
  readonly hint: Locator;
  readonly drafts: Locator;
  readonly value: Locator;
  readonly gutter: Locator;

  constructor(readonly page: Page) {
    this.editor = page.getByRole("textbox", { name: "Program" });
    this.state = page.locator("#state");
    this.progress = page.locator("#progress");
    this.registers = page.locator("#registers");
    this.notice = page.locator("#notice-text");
    this.input = page.getByRole("textbox", { name: "Input" });
    this.nextLine = page.locator(".cm-line.next");
    this.hint = page.locator("#hint");
    this.drafts = page.locator("#drafts option");
    this.value = page.locator("#value");
    this.gutter = page.locator(".cm-breakpoints .cm-gutterElement");
  }

  async visit(address = "./") {
    await this.page.goto(address);
    await expect(this.state).toHaveText("Ready");
  }

  async click(name: string, times = 1) {
    for (let done = 0; done < times; done++)
      await this.page.getByRole("button", { name, exact: true }).click();
  }

  /** Playwright's touch does not reach Firefox, which gets a click. */
  async tap(name: string) {
    if (base.info().project.use.browserName === "firefox") await this.click(name);
    else await this.page.getByRole("button", { name, exact: true }).tap();
  }

  async choose(label: string, option: string) {
    await this.page.getByRole("combobox", { name: label }).selectOption({ label: option });
  }

  async format(name: string) {
    await this.page.getByRole("radio", { name }).check();
  }

  /** Pastes over the whole text. */
  async paste(text: string) {
    await this.editor.press("ControlOrMeta+a");
    await this.editor.evaluate((editor, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", text);
      // Firefox's ClipboardEvent ignores the data that it is given.
      editor.dispatchEvent(Object.assign(new Event("paste", { bubbles: true }), { clipboardData }));
    }, text);
  }

  async run(text: string) {
    await this.paste(text);
    await this.click("Run");
  }

  async drop(name: string, bytes: Uint8Array) {
    const dataTransfer = await this.page.evaluateHandle(
      ([name, bytes]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], name));
        return transfer;
      },
      [name, [...bytes]] as const,
    );
    await this.editor.dispatchEvent("drop", { dataTransfer });
  }

  async send(text: string) {
    await this.input.fill(text);
    await this.input.press("Enter");
  }

  /** The name and the bytes of the file that a button saves. */
  async download(button: string) {
    const folder = base.info().project.use.launchOptions?.downloadsPath;
    if (folder === undefined) {
      const [download] = await Promise.all([this.page.waitForEvent("download"), this.click(button)]);
      return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
    }
    // Firefox sends no event for it. Its file is empty until a `.part` beside it is whole.
    const names = () => readdirSync(folder);
    mkdirSync(folder, { recursive: true });
    for (const old of names()) rmSync(join(folder, old));
    await this.click(button);
    const isWhole = (name: string) =>
      !name.endsWith(".part") && Boolean(statSync(join(folder, name), { throwIfNoEntry: false })?.size);
    await expect.poll(() => names().map(isWhole)).toEqual([true]);
    const [name = ""] = names();
    return { name, bytes: readFileSync(join(folder, name)) };
  }

  /** The chosen entry of the menu, and the settings that are shown. */
  async shown() {
    return this.page.evaluate(() => {
      const chosen = (id: string) => document.querySelector<HTMLSelectElement>(id)?.selectedOptions[0]?.text;
      const format = document.querySelector("#format label:has(:checked)")?.textContent;
      return [chosen("#programs"), chosen("#language"), chosen("#cell-mode"), format?.trim()];
    });
  }

  async expectShown(title: string, language: string, cells: string, format: string) {
    await expect.poll(() => this.shown()).toEqual([title, language, cells, format]);
  }

  async look(cell: string) {
    await this.page.locator("#cell").fill(cell);
  }

  async patch(value: string) {
    await this.value.fill(value);
    await this.value.press("Enter");
  }

  /** The console, to the last blank and line end. */
  async expectOutput(text: string) {
    await expect.poll(() => this.page.locator("#output").textContent()).toBe(text);
  }

  async steps() {
    return parseInt((await this.progress.innerText()).replaceAll(",", ""));
  }

  cell(address: number) {
    return this.page.locator(`#memory [data-address="${address}"]`);
  }

  /** How many pixels of a canvas have a colour, and the middle of them. */
  async find(canvas: string, colour: string) {
    return this.page.locator(canvas).evaluate((canvas: HTMLCanvasElement, colour) => {
      const pixels = canvas.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
      const wanted = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
      let [count, x, y] = [0, 0, 0];
      for (let at = 0; at < pixels.length / 4; at++) {
        if (wanted.every((part, index) => pixels[4 * at + index] === part)) {
          [count, x, y] = [count + 1, x + (at % canvas.width), y + Math.floor(at / canvas.width)];
        }
      }
      return { count, x: x / count, y: y / count };
    }, colour);
  }
}

/** Every test also fails on an error in the page, a dialog, or a request to another host. */
export const test = base.extend<{ playground: Playground }>({
  playground: async ({ page, baseURL }, use) => {
    const troubles: string[] = [];
    page.on("pageerror", (error) => troubles.push(error.message));
    page.on("console", (message) => message.type() === "error" && troubles.push(message.text()));
    page.on("dialog", (dialog) => {
      if (dialog.type() === "beforeunload") return;
      troubles.push(dialog.message());
      void dialog.dismiss();
    });
    page.on("request", (request) => request.url().includes(baseURL ?? "?") || troubles.push(request.url()));
    const playground = new Playground(page);
    await playground.visit();
    await use(playground);
    expect(troubles).toEqual([]);
  },
});

export { expect };
