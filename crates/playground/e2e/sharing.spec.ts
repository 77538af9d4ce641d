import { deflateSync } from "node:zlib";
import { expect, Playground, test } from "./playground";

/** As the first release wrote it. Never change this. */
const KEPT_LINK =
  "#language=assembly&cells=wrap&format=text&program=eJzzDw1RUFbPV1ewVng0ZzKXP5ibrc7l4RMCAGp_B3U";
const MARKUP = "<img src=x onerror=alert(1)><b>&amp;</b><script>alert(2)</script>";

test("a shared link opens the same project in another browser", async ({
  playground,
  page,
  browser,
  baseURL,
}) => {
  await playground.format("Text");
  await playground.paste("104,104,104,105,99 # ü & = +");
  await playground.click("Share");
  await expect(page).toHaveURL(/#/);

  const friend = new Playground(await browser.newPage({ baseURL }));
  await friend.visit(page.url());
  await expect(friend.editor).toHaveText("104,104,104,105,99 # ü & = +");
  await friend.click("Run");
  await friend.expectOutput("hi");
  await friend.editor.press("1");
  await expect(friend.page).toHaveURL("./");
  await friend.page.close();
});

test("a link is copied", { tag: "@chromium" }, async ({ playground, page }) => {
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await playground.click("Share");
  await expect(playground.notice).toContainText("copied");
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(page.url());
});

test("a link of the first release opens", async ({ playground, page }) => {
  await page.goto(KEPT_LINK);
  await expect(playground.editor).toContainText("; ✓");
  await expect(page.getByLabel("Results beyond 64 bits")).toHaveValue("wrap");
  await playground.click("Run");
  await playground.expectOutput("ok");
});

test("a bad link says what is wrong with it", async ({ playground, page }) => {
  const bomb = deflateSync(Buffer.alloc(64 << 20)).toString("base64url");
  for (const [link, why] of [
    [KEPT_LINK.slice(0, -4), "its program is cut short or damaged"],
    [KEPT_LINK.replace("assembly", "cobol"), "its language must be one of assembly, intcode, intscript"],
    [KEPT_LINK.replace(/program=.*/, `program=${bomb}`), "its program is over 8 MiB"],
  ] as const) {
    await page.goto(link);
    await expect(playground.notice).toContainText(why);
  }
  await page.reload();
  await expect(playground.notice).toContainText("over 8 MiB");
  await expect(playground.state).toHaveText("Ready");
});

test("markup stays text, wherever it comes from", async ({ playground, page }) => {
  await playground.paste(`DB 0, ${MARKUP}`);
  await playground.drop(`${MARKUP}.ints`, Buffer.from(`OUT #1 ${MARKUP}`));
  await expect(playground.notice).toHaveText(`Opened ${MARKUP}.ints.`);
  await expect(page.locator("#problems")).toContainText("found `<`");
  await expect(page.locator(":is(#notice, #programs) :is(img, b, script)")).toHaveCount(0);

  await playground.click("New");
  await playground.format("Text");
  await playground.run(
    `ARB #text\nnext: OUT rb\nARB #1\nJNZ rb, #next\nIN 0\nHLT\ntext: DB "${MARKUP}\\n", 0`,
  );
  await playground.expectOutput(`${MARKUP}\n`);
  await playground.send(MARKUP);
  await playground.expectOutput(`${MARKUP}\n${MARKUP}\n`);
  await expect(page.locator("#program :is(b, script, img[src]), #io :is(b, script, img)")).toHaveCount(0);
});
