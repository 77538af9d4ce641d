import { expect, Playground, test } from "./playground";

const MINE = "OUT #7 ; mine";
/** As the first release stored it. Never change this. */
const KEPT_DRAFTS = '[{"text":"104,111,104,107,99","language":"intcode","cells":"wrap","format":"text"}]';

test("a reload keeps the last key, and an edit replaces its draft", async ({ playground, page }) => {
  await playground.paste("104,8,9");
  await page.keyboard.type("9");
  await page.reload();
  await expect(playground.editor).toHaveText("104,8,99");
  await expect(page.locator("#drafts option")).toHaveText(["104,8,99"]);
});

test("no link, example or translation costs the user's program", async ({ playground, page }) => {
  await playground.choose("Programs", "Factorial");
  await playground.click("Share");
  await expect(playground.notice).toContainText("link");
  const link = page.url();
  await playground.paste(MINE);
  await playground.click("Assemble");
  await playground.click("Disassemble");
  await playground.choose("Programs", "Snake");
  await page.goto("about:blank");
  await playground.visit(link);
  await playground.format("Text");
  await playground.visit();
  await expect(playground.editor).toHaveText(MINE);

  await playground.editor.press("ControlOrMeta+a");
  await page.keyboard.type("104,1,99");
  await playground.choose("Programs", "Factorial");
  await playground.editor.press(";");
  await expect(page.locator("#drafts option")).toHaveText([/^;;/, "104,1,99", MINE]);
  await playground.choose("Programs", MINE);
  await expect(playground.editor).toHaveText(MINE);
});

test("two tabs that edit one program keep a draft each", async ({ playground, page, context }) => {
  await playground.paste(MINE);
  const other = new Playground(await context.newPage());
  await other.visit();
  await other.editor.press("End");
  await other.editor.press("2");
  await expect(page.locator("#drafts option")).toHaveText([`${MINE}2`]);
  await playground.editor.press("1");
  await expect(page.locator("#drafts option")).toHaveText([`${MINE}1`, `${MINE}2`]);
});

test("the drafts of the first release open, and damaged ones are passed over", async ({
  playground,
  page,
}) => {
  for (const stored of ["{", "7", '[null, {"text": 1}]', KEPT_DRAFTS]) {
    await page.evaluate((stored) => localStorage.setItem("intcodec-drafts", stored), stored);
    await playground.visit();
  }
  await playground.click("Run");
  await playground.expectOutput("ok");
});
