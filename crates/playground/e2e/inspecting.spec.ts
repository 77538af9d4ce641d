// What the command's debugger and profiler have: watches, the backtrace, heat and saved machines.

import { readFileSync } from "node:fs";
import { expect, test } from "./playground";

test("a watch stops a run both ways, and follows its label through an edit", async ({ playground, page }) => {
  await playground.choose("Programs", "Factorial");
  await playground.look("product");
  await expect(playground.value).toHaveValue("1");
  await playground.click("Watch");
  await playground.send("5");
  await expect(playground.state).toHaveText("Cell product changed from 1 to 5");
  await playground.click("Run");
  await expect(playground.state).toHaveText("Cell product changed from 5 to 20");
  await page.keyboard.press("Control+Shift+Enter");
  await expect(playground.state).toHaveText("Cell product is about to change from 5 to 20");
  await expect(page.locator("#watches")).toContainText("product = 5");

  await playground.editor.pressSequentially("ARB #0\n");
  await playground.click("Reset");
  await playground.send("3");
  await expect(playground.state).toHaveText("Cell product changed from 1 to 3");
  await playground.click("Stop watching product");
  await playground.click("Run");
  await playground.expectOutput("3\n6\n");
  await playground.click("Reverse");
  await expect(playground.progress).toHaveText("0 steps · 1 input queued");
});

test("the calls in progress are listed, and lead to their lines", async ({ playground, page }) => {
  await playground.paste("ARB #stack\nCALL #outer\nHLT\nouter: ARB #1\nCALL #inner\ninner: OUT -1\nstack:");
  await page.getByRole("radio", { name: "Calls" }).check();
  await playground.click("Run");
  const frames = page.locator("#frames button");
  await expect(frames).toHaveText(["innerline 6, rb 22", "outerline 5, rb 22", "the programline 2, rb 21"]);
  await frames.nth(1).click();
  await expect.poll(() => page.evaluate(() => getSelection()?.toString())).toBe("CALL #inner");
  await playground.click("Back");
  await expect(frames).toHaveText(["outerline 5, rb 22", "the programline 2, rb 21"]);
});

test("heat has the exact counts, in the gutter and the picture", async ({ playground, page }) => {
  const counts = () => page.locator(".heat").evaluateAll((all: HTMLElement[]) => all.map((it) => it.title));
  await playground.run("top: ADD n, #-1, n\nJNZ n, #top\nHLT\nOUT n\nn: DB 5_000_000");
  await expect(playground.state).toHaveText("Halted");
  await page.getByRole("radio", { name: "Heat" }).check();
  await expect.poll(counts).toEqual(["5,000,000 steps", "5,000,000 steps", "1 step"]);
  await expect(page.locator("#hottest")).toHaveText("5,000,000 times");
  const pixels = async (colour: string) => (await playground.find("#cells-picture", colour)).count;
  await expect.poll(async () => (await pixels("#e8490f")) / (await pixels("#d3d8e0"))).toBe(7 / 3);
  await playground.click("Back", 2);
  await expect.poll(counts).toEqual(["5,000,000 steps", "4,999,999 steps"]);
  await playground.click("Reset");
  await expect.poll(counts).toEqual([]);
  await playground.click("Run");
  await expect.poll(counts).toEqual(["5,000,000 steps", "5,000,000 steps", "1 step"]);
  await playground.choose("Programs", "Collatz, in IntScript");
  await expect(playground.state).toHaveText("Ready");
  expect(await counts()).toEqual([]);
});

test("a machine is saved, opened, kept over a reload, and goes on", async ({ playground, page }) => {
  await playground.choose("Results beyond 64 bits", "Checked");
  await playground.paste("top: IN n\nADD n, sum, sum\nOUT sum\nJMP #top\nn: DB 0\nsum: DB 0");
  await page.getByRole("textbox", { name: "Name" }).fill("sum");
  await playground.send("40");
  await playground.expectOutput("40\n40\n");
  const { name, bytes } = await playground.download("Save the machine");
  await playground.choose("Programs", "Snake");
  await playground.drop(name, bytes);
  await expect(playground.notice).toHaveText("Opened sum.icsave.");
  await page.reload();
  await playground.expectShown("sum.icsave", "Cells", "Checked", "Numbers");
  await playground.send("2");
  await playground.expectOutput("2\n42\n");
  expect(await playground.download("Download")).toEqual({ name, bytes });

  await playground.editor.press("1");
  await expect(playground.notice).toContainText("cannot be edited");
  await playground.click("Share");
  await expect(playground.notice).toContainText("cannot hold a saved machine");
  await playground.drop("cut.icsave", bytes.subarray(0, -3));
  await expect(playground.notice).toContainText("cut.icsave");
  await playground.expectShown("sum.icsave", "Cells", "Checked", "Numbers");
  await playground.run("104,7,99");
  await playground.expectOutput("7\n");
});

test("a machine that the first release saved opens", async ({ playground }) => {
  await playground.drop("old.icsave", readFileSync("../intcodec/tests/version-1.icsave"));
  await expect(playground.editor).toContainText("a saved machine");
  await playground.click("Run");
  await playground.expectOutput(`${2n ** 70n}\n8\n-3\n${2n ** 64n}\n`);
});
