import { expect, test } from "./playground";

const COUNTDOWN = "ARB #5\nagain: OUT n\nADD n, #-1, n\nJNZ n, #again\nHLT\nn: DB 3";

test("stepping back undoes registers, memory and output", async ({ playground }) => {
  await playground.paste(COUNTDOWN);
  await playground.click("Step", 5);
  await expect(playground.registers).toHaveText("ip 4rb 5");
  await playground.expectOutput("3\n2\n");
  await expect(playground.cell(12)).toHaveText("2");
  await playground.click("Back", 3);
  await playground.expectOutput("3\n");
  await expect(playground.cell(12)).toHaveText("3");
  await expect(playground.nextLine).toHaveText("ADD n, #-1, n");
  await playground.click("Back", 2);
  await expect(playground.registers).toHaveText("ip 0rb 0");
  await playground.expectOutput("");
  await playground.click("Step", 3);
  await expect(playground.nextLine).toHaveText("JNZ n, #again");
});

test("a breakpoint in the gutter stops each time, and follows its line", async ({ playground, page }) => {
  await playground.paste(COUNTDOWN);
  await page.locator(".cm-breakpoints .cm-gutterElement").nth(2).click();
  await playground.editor.press("ControlOrMeta+Home");
  await playground.editor.pressSequentially("OUT #9\n");
  for (const output of ["9\n3\n", "9\n3\n2\n"]) {
    await playground.click("Run");
    await playground.expectOutput(output);
    await expect(playground.state).toHaveText("At a breakpoint");
    await expect(playground.nextLine).toHaveText("ADD n, #-1, n");
  }
  await expect(page.getByRole("button", { pressed: true })).toContainText("ADD 14, #-1, 14");
});

test("a breakpoint in a macro stops in each use, also after the library", async ({ playground, page }) => {
  await playground.paste("INCLUDE <fill>\nsay 1\nsay 2\nHLT\nMACRO say n\nOUT #n\nARB #0\nENDM");
  await page.locator(".cm-breakpoints .cm-gutterElement").nth(6).click();
  for (const output of ["1\n", "1\n2\n"]) {
    await playground.click("Run");
    await playground.expectOutput(output);
    await expect(playground.state).toHaveText("At a breakpoint");
    await expect(playground.nextLine).toHaveText("ARB #0");
  }
});

test("the gutter's breakpoints count in a run whose text was edited since", async ({ playground, page }) => {
  await playground.paste("ARB #0\nIN 0\nOUT #1\nOUT #2\nOUT #3\nHLT");
  const gutter = page.locator(".cm-breakpoints .cm-gutterElement");
  await gutter.nth(2).click();
  await playground.click("Run");
  await expect(playground.state).toHaveText("Waiting for input");
  await playground.editor.pressSequentially("; a\n");
  await gutter.nth(3).click();
  await gutter.nth(5).click();
  await playground.send("0");
  await expect(playground.state).toHaveText("At a breakpoint, edited since");
  await playground.expectOutput("0\n1\n2\n");
});

test("cells get their breakpoints in the listing, and a cell can be patched", async ({
  playground,
  page,
}) => {
  await playground.paste("104,1,4,5,99,7");
  await page.getByRole("button", { name: "Breakpoint at 2: OUT 5" }).click();
  await playground.click("Run");
  await expect(playground.state).toHaveText("At a breakpoint");
  await playground.cell(5).click();
  const value = page.getByRole("textbox", { name: "Value" });
  await expect(value).toHaveValue("7");
  await value.fill("6*7");
  await value.press("Enter");
  await playground.click("Run");
  await playground.expectOutput("1\n42\n");
});

test("the listing's breakpoints last as long as the text that they were set for", async ({ playground }) => {
  await playground.paste("104,1,104,2,99");
  await playground.click("Breakpoint at 2: OUT #2");
  await playground.choose("Results beyond 64 bits", "Wrap");
  await playground.click("Run");
  await expect(playground.state).toHaveText("At a breakpoint");
  await playground.editor.fill("104,3,104,4,99");
  await playground.click("Run");
  await playground.expectOutput("3\n4\n");
});

test("the memory view follows an operand, and names a wrong one", async ({ playground, page }) => {
  await playground.run("ARB #1000000\nADD #6, #7, rb-1\nHLT");
  await page.getByRole("textbox", { name: "Cell" }).fill("rb-1");
  await expect(playground.cell(999_999)).toHaveText("13");
  await page.getByRole("textbox", { name: "Cell" }).fill("nowhere");
  await expect(page.locator("#cell-problem")).toContainText("nowhere");
});

test("IntScript has breakpoints, steps both ways, and shows its tape", async ({ playground }) => {
  await playground.paste("SET(2),\nLOOP([\nOUT(),\nMOVE(-1), CADD(5), MOVE(1),\nCADD(-1),\n])");
  await playground.editor.press("ControlOrMeta+End");
  await playground.editor.press("ArrowUp");
  await playground.editor.press("F9");
  await playground.click("Run");
  await expect(playground.nextLine).toHaveText("CADD(-1),");
  await playground.click("Run");
  await playground.expectOutput("2\n1\n");
  await expect(playground.cell(-1)).toHaveText("10");
  await playground.click("Back", 2);
  await expect(playground.registers).toHaveText("pointer -1");
  await expect(playground.cell(-1)).toHaveText("5");
});

test("a step that reads waits for its input, and then stays a step", async ({ playground }) => {
  await playground.paste("IN x\nOUT x\nHLT\nx: DB 0");
  await playground.click("Step");
  await expect(playground.state).toHaveText("Waiting for input");
  await playground.send("8");
  await expect(playground.nextLine).toHaveText("OUT x");
  await playground.click("Back");
  await expect(playground.progress).toHaveText("0 steps · 1 input queued");
});

test("the picture colours the cells, and lights a write to code", async ({ playground, page }) => {
  const pixels = async (colour: string) => (await playground.find("#cells-picture", colour)).count;
  await playground.paste("ADD #5, #0, @x\nOUT #[x: 0]\nHLT\nDB 1, 2, 3");
  const counts = page.locator("#legend b");
  await expect(counts).toHaveText(["7 baked", "0 live", "3 data"]);
  expect(await pixels("#f5a623")).toBe(0);

  await page.clock.install();
  await page.clock.pauseAt(Date.now() + 60_000);
  await playground.click("Step");
  await expect(counts).toHaveText(["6 baked", "1 live", "3 data"]);
  await expect(page.locator("#rewritten")).toHaveText("Wrote to 5");
  await page.clock.runFor(50);
  const square = await pixels("#e0148c");
  expect(square).toBeGreaterThan(100);
  await page.clock.runFor(1000);
  expect([await pixels("#e0148c"), await pixels("#f5a623")]).toEqual([0, (await pixels("#d3d8e0")) / 3]);
});
