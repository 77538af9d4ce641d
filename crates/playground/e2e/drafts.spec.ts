import { expect, Playground, test } from "./playground";

const MINE = "OUT #7 ; mine";
/** As the first release stored it. Never change this. */
const KEPT_DRAFTS = '[{"text":"104,111,104,107,99","language":"intcode","cells":"wrap","format":"text"}]';
/** As it is stored now. Never change this either. */
const KEPT_DRAFT =
  '{"name":"seven","editedAt":1,"text":"OUT #7","language":"assembly","cells":"checked","format":"screen"}';

test("a reload keeps the last key, and an edit replaces its draft", async ({ playground, page }) => {
  await playground.paste("104,8,9");
  await page.keyboard.type("9");
  await page.reload();
  await expect(playground.editor).toHaveText("104,8,99");
  await expect(playground.drafts).toHaveText(["104,8,99"]);
});

test("a program from a link outlasts its translation and a reload", async ({
  playground,
  page,
  browser,
  baseURL,
}) => {
  await playground.paste(MINE);
  await playground.click("Share");
  await expect(playground.notice).toContainText("link");
  const friend = new Playground(await browser.newPage({ baseURL }));
  await friend.visit(page.url());
  await friend.click("Assemble");
  await expect(friend.editor).toHaveText("104,7");
  await friend.page.reload();
  await expect(friend.editor).toHaveText("104,7");
  await friend.choose("Programs", MINE);
  await expect(friend.editor).toHaveText(MINE);
  await friend.page.close();
});

test("no number of touched examples pushes a program out", async ({ playground, page }) => {
  await playground.paste(MINE);
  for (let count = 0; count < 10; count++) {
    await playground.choose("Programs", "Factorial");
    await playground.editor.press(";");
  }
  await page.reload();
  const edited = [10, 9, 8, 7, 6, 5, 4, 3, 2].map((number) => `Factorial (edited) (${number})`);
  await expect(playground.drafts).toHaveText([...edited, "Factorial (edited)", MINE]);
});

test("a program is named, downloaded, deleted and brought back", async ({ playground, page }) => {
  await playground.drop("seven.ints", Buffer.from(`${MINE}\r\n`));
  await playground.drop("seven.ints", Buffer.from(`${MINE}\r\n`));
  await playground.click("Assemble");
  await expect(playground.drafts).toHaveText(["seven.ic", "seven.ints"]);
  await playground.choose("Programs", "seven.ints");
  await page.getByRole("textbox", { name: "Name" }).fill("lucky");
  expect(await playground.download("Download")).toEqual({
    name: "lucky.ints",
    bytes: Buffer.from(`${MINE}\n`),
  });
  await playground.click("Delete");
  await expect(playground.drafts).toHaveText(["seven.ic"]);
  await playground.click("Undo");
  await expect(playground.editor).toHaveText(MINE);
  await playground.choose("Programs", "seven.ic");
  await playground.click("Delete");
  await page.reload();
  await expect(playground.drafts).toHaveText(["lucky"]);
});

test("full storage is reported, and costs no program", async ({ playground, page }) => {
  await playground.paste(`${MINE}${" ".repeat(500)}`);
  await page.evaluate(() => {
    for (let size = 1 << 23, filler = ""; size > 0; size >>= 1) {
      try {
        localStorage.setItem("filler", filler + "x".repeat(size));
        filler += "x".repeat(size);
      } catch {
        // Then half as much may fit.
      }
    }
  });
  await playground.paste("OUT #8 ; too");
  await expect(page.locator("#unkept")).toContainText("storage is full");
  await playground.choose("Programs", MINE);
  await expect(playground.drafts).toHaveText(["OUT #8 ; too (not kept)", MINE]);
  const isHeld = () => page.evaluate(() => !dispatchEvent(new Event("beforeunload", { cancelable: true })));
  expect(await isHeld()).toBe(true);
  await playground.click("Delete");
  await expect(playground.drafts).toHaveText(["OUT #8 ; too"]);
  expect(await isHeld()).toBe(false);
  await page.reload();
  await expect(playground.drafts).toHaveText(["OUT #8 ; too"]);
});

test("two tabs keep a draft each of one program, and each reloads its own", async ({
  playground,
  page,
  context,
}) => {
  await playground.paste(MINE);
  const other = new Playground(await context.newPage());
  await other.visit();
  await other.editor.press("End");
  await other.editor.press("2");
  await expect.poll(() => page.evaluate(() => JSON.stringify(localStorage))).toContain(`${MINE}2`);
  await playground.editor.press("1");
  for (const tab of [playground, other]) await expect(tab.drafts).toHaveText([`${MINE}1`, `${MINE}2`]);
  await other.page.reload();
  await expect(other.editor).toHaveText(`${MINE}2`);
  await playground.choose("Programs", "Factorial");
  await playground.format("Text");
  await page.reload();
  await playground.expectShown("Factorial", "Assembly", "Exact", "Text");
});

test("the drafts of every release open, and damaged ones are passed over", async ({ playground, page }) => {
  for (const stored of ["{", "7", '[null, {"text": 1}]', KEPT_DRAFTS]) {
    await page.evaluate((stored) => {
      localStorage.setItem("intcodec-drafts", stored);
      localStorage.setItem("intcodec-draft:damaged", stored);
    }, stored);
    await page.goto("about:blank");
    await playground.visit();
  }
  await playground.click("Run");
  await playground.expectOutput("ok");
  await page.evaluate((stored) => localStorage.setItem("intcodec-draft:1-2", stored), KEPT_DRAFT);
  await page.reload();
  await expect(playground.drafts).toHaveText(["104,111,104,107,99", "seven"]);
  await playground.expectShown("104,111,104,107,99", "Cells", "Wrap", "Text");
  await playground.choose("Programs", "seven");
  await playground.expectShown("seven", "Assembly", "Checked", "Screen");
});

test("neither Undo, held or pressed again and again, nor a double click on Delete costs a program", async ({
  playground,
  page,
}) => {
  for (const text of ["104,1,99", "104,2,99"]) {
    await playground.click("New");
    await playground.paste(text);
  }
  await playground.editor.press("End");
  await page.keyboard.type(",0");
  await playground.choose("Programs", "Snake");
  await playground.editor.focus();
  await page.keyboard.down("ControlOrMeta");
  for (let count = 0; count < 4; count++) await page.keyboard.down("z");
  for (const key of ["z", "ControlOrMeta"]) await page.keyboard.up(key);
  await expect(playground.editor).toHaveText("104,2,99,0");
  for (let count = 0; count < 4; count++) await page.keyboard.press("ControlOrMeta+z");
  await expect(playground.drafts).toHaveText(["104,2,99", "104,1,99"]);
  await page.getByRole("button", { name: "Delete" }).dblclick();
  await expect(playground.drafts).toHaveText(["104,1,99"]);
});

test("a tab deletes only what it shows, and says so if another deletes that", async ({
  playground,
  page,
  context,
}) => {
  await playground.paste(MINE);
  const other = new Playground(await context.newPage());
  await other.visit();
  await playground.editor.press("1");
  await expect.poll(() => other.page.evaluate(() => JSON.stringify(localStorage))).toContain(`${MINE}1`);
  await other.click("Delete");
  await other.choose("Programs", `${MINE}1`);
  await expect(page.locator("#unkept")).toHaveText("");
  await other.click("Delete");
  await expect(page.locator("#unkept")).toContainText("another tab has deleted it");
});
