import type { Locator } from "@playwright/test";
import { expect, test } from "./playground";

/** Whether all of a part is in view, with nothing over it. */
async function expectClear(part: Locator) {
  await expect(part).toBeInViewport({ ratio: 0.99 });
  const isOnTop = await part.evaluate((part) => {
    const { left, right, top, bottom } = part.getBoundingClientRect();
    return [top + 3, bottom - 3].every((y) =>
      part.contains(document.elementFromPoint((left + right) / 2, y)),
    );
  });
  expect(isOnTop).toBe(true);
}

for (const [width, height] of [
  [320, 568],
  [360, 640],
  [390, 760],
  [740, 360],
  [932, 430],
] as const) {
  test.describe(`a phone of ${width} by ${height} pixels`, () => {
    test.use({ viewport: { width, height }, hasTouch: true });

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
      await playground.tap("Run");
      await expect(playground.state).toHaveText("Waiting for an arrow key");
      expect(await overflowing()).toEqual([]);
      for (const part of ["#tiles", "#pad"]) await expectClear(page.locator(part));
      await playground.tap("Up");
      await expect(playground.state).toHaveText("Halted");
      await expectClear(page.locator("#play-again"));
    });

    test("shows a run's output, its fault and a notice, and breaks no map", async ({ playground, page }) => {
      await playground.run("OUT #7\nOUT -1");
      await playground.expectOutput("7\n");
      for (const part of ["#output", "#fault"]) await expectClear(page.locator(part));
      await playground.send("x");
      await expect(playground.notice).toHaveText("`x` is not an integer");
      for (const part of ["#notice", ".buttons", "#input-form"]) await expectClear(page.locator(part));

      const row = `${"104,35,104,32,104,46,".repeat(20)}104,10,`;
      await playground.run(`${row.repeat(5)}99`);
      await playground.click("Show as text");
      await playground.expectOutput(`${"# .".repeat(20)}\n`.repeat(5));
      const fit = await page.locator("#output").evaluate((output) => ({
        lines: Math.round((output.clientHeight - 12) / parseFloat(getComputedStyle(output).lineHeight)),
        scrolls: output.scrollWidth > (output.parentElement?.clientWidth ?? 0),
      }));
      expect(fit).toEqual({ lines: 5, scrolls: false });
    });
  });
}
