import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "./playground";

test("a program is written, debugged and run by keyboard alone", async ({ playground, page }) => {
  const tabTo = async (selector: string) => {
    for (let presses = 0; presses < 60; presses++) {
      await page.keyboard.press("Tab");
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
  await tabTo(".cm-content");
  await tabTo("#run");
  await page.keyboard.press("Enter");
  await expect(playground.state).toHaveText("Halted");
  await expect(page.locator("#run")).toBeFocused();
});

test("the theme follows the system's, in the picture too", async ({ playground, page }) => {
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(238, 240, 244)");
  await page.emulateMedia({ colorScheme: "dark" });
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(15, 18, 24)");
  await expect
    .poll(async () => (await playground.find("#cells-picture", "#3b6fbd")).count)
    .toBeGreaterThan(0);
});

for (const width of [320, 390]) {
  test.describe(`a phone ${width} pixels wide`, () => {
    test.use({ viewport: { width, height: 760 }, isMobile: true, hasTouch: true, deviceScaleFactor: 2 });

    test("has every control within its width, and plays by touch", async ({ playground, page }) => {
      const overflowing = () =>
        page
          .locator(":is(button, select, input, textarea, canvas, table):visible")
          .evaluateAll(
            (parts, width) =>
              parts.filter((part) => part.getBoundingClientRect().right > width - 8).map((part) => part.id),
            width,
          );
      await playground.choose("Language", "IntScript");
      expect(await overflowing()).toEqual([]);
      await playground.choose("Programs", "Snake");
      await page.getByRole("button", { name: "Run", exact: true }).tap();
      await expect(playground.state).toHaveText("Waiting for an arrow key");
      expect(await overflowing()).toEqual([]);
      const up = page.getByRole("button", { name: "Up", exact: true });
      await expect(up).toBeInViewport({ ratio: 1 });
      await up.tap();
      await expect(playground.state).toHaveText("Halted");
    });
  });
}

test("the site is under 1 MB compressed", () => {
  const sizes = readdirSync("site").map((name) => gzipSync(readFileSync(`site/${name}`)).length);
  expect(readdirSync("site")).toContain("intcodec.wasm");
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(1_000_000);
});
