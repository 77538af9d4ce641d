// The field of the cell in view shows what the cell holds.

import { expect, test } from "./playground";

test("a value that is refused or not sent is marked, and never left as if set", async ({
  playground,
  page,
}) => {
  const problem = page.locator("#cell-problem");
  await playground.paste("OUT n\nHLT\nn: DB 7");
  await playground.look("n");
  await expect(playground.value).toHaveValue("7");
  await playground.value.fill("8");
  await expect(page.locator("#cell-note")).toHaveText("Not set until Enter.");
  await playground.value.blur();
  await expect(playground.value).toHaveValue("7");

  await playground.patch("nine");
  await expect(problem).toContainText("Not set");
  await expect(playground.value).toHaveAttribute("aria-invalid", "true");
  await playground.patch("4+5");
  await expect(playground.value).toHaveValue("9");
  await expect(problem).toHaveText("");

  await playground.click("Run");
  await playground.expectOutput("9\n");
  await playground.patch("10");
  await expect(problem).toContainText("has halted");
  await playground.value.blur();
  await expect(playground.value).toHaveValue("9");
  await playground.click("Reset");
  await expect(problem).toHaveText("");
  await playground.click("Step");

  await playground.look("nowhere");
  await expect(problem).toContainText("nowhere");
  await expect(playground.value).toHaveValue("");
  await expect(page.locator("#memory .selected")).toHaveCount(0);
  await playground.look("ip+1");
  await expect(playground.cell(3)).toHaveClass(/selected/);
});

test("a long value is shown whole", async ({ playground, page }) => {
  await playground.paste(`DB 99, 1${"0".repeat(40)}7\nHLT`);
  await playground.look("1");
  await expect(page.locator("#cell-note")).toHaveText(`In full: 1${"0".repeat(40)}7`);
});

test("typing replaces the value of a cell that keeps changing", async ({ playground, page }) => {
  await playground.run("top: ADD n, #1, n\nJMP #top\nn: DB 0");
  await playground.look("n");
  await expect(playground.value).toHaveValue(/^\d{5,}$/);
  await playground.value.click();
  for (const digit of "100") {
    const steps = await playground.steps();
    await expect.poll(() => playground.steps()).toBeGreaterThan(steps);
    await page.keyboard.type(digit);
  }
  await expect(playground.value).toHaveValue("100");
});

test("IntScript's pointer stays marked beside another cell", async ({ playground }) => {
  await playground.run("MOVE(2), SET(5)");
  await expect(playground.state).toHaveText("Halted");
  await playground.cell(-1).click();
  await expect(playground.cell(-1)).toHaveClass(/selected/);
  await expect(playground.cell(2)).toHaveClass(/pointer/);
});

test("a patch that has to wait goes to the cell that it was typed for", async ({ playground, page }) => {
  await playground.paste("HLT\na: DB 1\nb: DB 2");
  await playground.look("a");
  await expect(playground.value).toHaveValue("1");
  await playground.value.fill("77");
  await page.evaluate(() => {
    const cell = document.querySelector("#cell") as HTMLInputElement;
    document.querySelector("#value")?.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
    cell.value = "b";
    cell.dispatchEvent(new Event("input"));
  });
  await expect(playground.cell(1)).toHaveText("77");
  await expect(playground.value).toHaveValue("2");
});
