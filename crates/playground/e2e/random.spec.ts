// Random actions in one page, against a model of the user's programs. `SEED` and `ACTIONS` pick others.

import { expect, type Playground, test } from "./playground";

const SEED = Number(process.env.SEED ?? 1);
const ACTIONS = Number(process.env.ACTIONS ?? 120);

/** Each writes its letter, and then a product that tells the cell modes apart. No two languages read one alike. */
const TEXTS = {
  Assembly: (letter: number) => `OUT #${letter}\nMUL #0x4000000000000000, #4, 0\nOUT 0\nHLT ; `,
  Cells: (letter: number) => `104,${letter},1102,4611686018427387904,4,0,4,0,99 # `,
  IntScript: (letter: number) => `SET(${letter}), OUT() # `,
};
const EXTENSIONS = { Assembly: "ints", Cells: "ic", IntScript: "is" };
const LANGUAGES = ["Assembly", "Cells", "IntScript"] as const;
const EXAMPLES = [
  ["Snake", "Assembly", "Screen"],
  ["Hello, as one integer", "IntScript", "Text"],
  ["Day 9 test, as cells", "Cells", "Numbers"],
] as const;

interface Model {
  title: string;
  language: (typeof LANGUAGES)[number];
  cells: string;
  format: string;
  /** An example has neither. */
  own?: { text: string; letter: number };
}

/** A user who acts at random, and knows what the page should then hold. */
class User {
  readonly programs: Model[] = [];
  open: Model = { title: "Primes", language: "Assembly", cells: "Exact", format: "Numbers" };
  #made = 0;
  #state = SEED;

  constructor(readonly playground: Playground) {}

  pick<Item>(items: readonly Item[]): Item {
    this.#state = (this.#state * 48271) % 2147483647;
    return items[this.#state % items.length] as Item;
  }

  /** Makes a program with `put`, which says whether it has given it the name. */
  async make(put: (text: string, name: string) => Promise<boolean>) {
    const [language, letter] = [this.pick(LANGUAGES), 65 + (this.#made % 26)];
    const [text, title] = [
      `${TEXTS[language](letter)}${++this.#made}`,
      `p${this.#made}.${EXTENSIONS[language]}`,
    ];
    if (!(await put(text, title))) await this.playground.page.locator("#name").fill(title);
    this.open = { title, language, cells: "Exact", format: "Numbers", own: { text, letter } };
    this.programs.push(this.open);
  }

  async choose(program: Model) {
    await this.playground.choose("Programs", program.title);
    this.open = program;
  }

  async example() {
    const [title, language, format] = this.pick(EXAMPLES);
    if (title !== this.open.title) await this.choose({ title, language, cells: "Exact", format });
  }

  async configure() {
    if (!this.open.own) return;
    await this.playground.format((this.open.format = this.pick(["Numbers", "Text"])));
    if (this.open.language !== "IntScript") {
      this.open.cells = this.pick(["Exact", "Wrap", "Checked"]);
      await this.playground.choose("Results beyond 64 bits", this.open.cells);
    }
  }

  /** The output shows which text, language, cell mode and format are in force. */
  async run() {
    const { own, language, cells, format } = this.open;
    await this.playground.click(own ? "Run" : "Step");
    if (!own) return;
    const isText = format === "Text";
    const products = { Exact: `${2n ** 64n}\n`, Wrap: isText ? "\0" : "0\n", Checked: "" };
    const product = language === "IntScript" ? "" : products[cells as keyof typeof products];
    await this.playground.expectOutput(
      (isText ? String.fromCharCode(own.letter) : `${own.letter}\n`) + product,
    );
    await expect(this.playground.state).toHaveText(/^(Halted|Faulted)$/);
  }

  async edit() {
    if (!this.open.own) return;
    await this.playground.editor.press("ControlOrMeta+End");
    await this.playground.editor.press("x");
    this.open.own.text += "x";
  }

  async remove() {
    const doomed = this.open;
    if (!doomed.own) return;
    await this.playground.click("Delete");
    if (this.pick([true, false])) return this.playground.click("Undo");
    this.programs.splice(this.programs.indexOf(doomed), 1);
    await this.playground.choose("Programs", "Primes");
    this.open = { title: "Primes", language: "Assembly", cells: "Exact", format: "Numbers" };
  }

  async check() {
    const { title, language, cells, format, own } = this.open;
    await this.playground.expectShown(title, language, cells, format);
    if (own) await expect(this.playground.editor.locator(".cm-line")).toHaveText(own.text.split("\n"));
    const titles = this.programs.map((program) => program.title).sort();
    expect((await this.playground.drafts.allTextContents()).sort()).toEqual(titles);
  }
}

test(`no program is lost, and the settings shown are in force (seed ${SEED})`, async ({
  playground,
  page,
}) => {
  test.setTimeout(ACTIONS * 5000);
  const user = new User(playground);
  const undo = () => playground.editor.press("ControlOrMeta+z");
  const actions = {
    paste: () => user.make((text) => playground.paste(text).then(() => false)),
    file: () => user.make((text, name) => playground.drop(name, Buffer.from(text)).then(() => true)),
    type: () =>
      user.make(async (text) => {
        await playground.click("New");
        await page.keyboard.insertText(text);
        return false;
      }),
    example: () => user.example(),
    choose: () => user.choose(user.pick([...user.programs, user.open])),
    configure: () => user.configure(),
    run: () => user.run(),
    edit: () => user.edit(),
    remove: () => user.remove(),
    reload: () => page.reload(),
    undoExample: async () => {
      await playground.choose("Programs", "Collatz, in IntScript");
      await undo();
    },
    undoDeletion: async () => {
      await playground.editor.press("ControlOrMeta+a");
      await playground.editor.press("Backspace");
      await undo();
    },
    browserBack: async () => {
      await page.goto("licences.txt");
      await page.goBack({ waitUntil: "commit" });
    },
  };
  for (let done = 0; done < ACTIONS; done++) {
    const [name, action] = user.pick(Object.entries(actions));
    await test.step(`${done}: ${name}`, async () => {
      await action();
      await user.check();
    });
  }

  await page.reload();
  expect(user.programs.length).toBeGreaterThan(0);
  for (const program of user.programs) {
    await user.choose(program);
    await user.check();
    await user.run();
  }
});
