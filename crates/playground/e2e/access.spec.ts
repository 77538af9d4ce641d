import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "./playground";

test("a program is written, debugged and run by keyboard alone", async ({ playground, page }) => {
  const tabTo = async (selector: string, key = "Tab") => {
    for (let presses = 0; presses < 60; presses++) {
      await page.keyboard.press(key);
      if (await page.evaluate((selector) => document.activeElement?.matches(selector), selector)) return;
    }
    throw new Error(`Tab never reaches ${selector}`);
  };
  await tabTo(".cm-content");
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.type("IN 0\nOUT 0\nOUT #2");
  await page.keyboard.press("ControlOrMeta+b");
  await page.keyboard.type("\nHLT");
  await page.keyboard.press("Control+Enter");
  await expect(playground.input).toBeFocused();
  await page.keyboard.type("1\n");
  await expect(playground.state).toHaveText("At a breakpoint");
  await page.keyboard.press("Control+.");
  await playground.expectOutput("1\n1\n2\n");
  await page.keyboard.press("Control+,");
  await playground.expectOutput("1\n1\n");
  await tabTo("#run", "Shift+Tab");
  await page.keyboard.press("Enter");
  await expect(playground.state).toHaveText("Halted");
  await expect(page.locator("#run")).toBeFocused();
});

test(
  "the theme follows the system's, in the picture too",
  { tag: "@chromium" },
  async ({ playground, page }) => {
    await expect(page.locator("body")).toHaveCSS("background-color", "rgb(238, 240, 244)");
    await page.emulateMedia({ colorScheme: "dark" });
    await expect(page.locator("body")).toHaveCSS("background-color", "rgb(15, 18, 24)");
    await expect
      .poll(async () => (await playground.find("#cells-picture", "#3b6fbd")).count)
      .toBeGreaterThan(0);
  },
);

test("the site is under 1 MB compressed", () => {
  const sizes = readdirSync("site").map((name) => gzipSync(readFileSync(`site/${name}`)).length);
  expect(readdirSync("site")).toContain("intcodec.wasm");
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(1_000_000);
});
