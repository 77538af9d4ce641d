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
  await playground.gutter.nth(2).click();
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

test("a breakpoint in a macro stops in each use, also after the library", async ({ playground }) => {
  await playground.paste("INCLUDE <fill>\nsay 1\nsay 2\nHLT\nMACRO say n\nOUT #n\nARB #0\nENDM");
  await playground.gutter.nth(6).click();
  for (const output of ["1\n", "1\n2\n"]) {
    await playground.click("Run");
    await playground.expectOutput(output);
    await expect(playground.state).toHaveText("At a breakpoint");
    await expect(playground.nextLine).toHaveText("ARB #0");
  }
});

test("the gutter's breakpoints count in a run whose text was edited since", async ({ playground }) => {
  await playground.paste("ARB #0\nIN 0\nOUT #1\nOUT #2\nOUT #3\nHLT");
  const { gutter } = playground;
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
  await playground.editor.press("Home");
  await playground.editor.pressSequentially("104,0,");
  await playground.click("Run");
  await playground.expectOutput("0\n1\n2\n");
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
  const counts = page.locator("#legend b:visible");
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

  await playground.click("Back");
  await expect(page.locator("#rewritten")).toHaveText("Writes to code");
  await page.clock.runFor(50);
  expect(await pixels("#e0148c")).toBe(0);
  await expect(playground.cell(5)).not.toHaveClass(/changed/);
});

test("a breakpoint on a label's own line is cleared in the listing", async ({ playground, page }) => {
  await playground.paste("OUT #1\nhere:\n; then\nOUT #2\nHLT");
  for (const line of [1, 2]) await playground.gutter.nth(line).click();
  await playground.click("Run");
  await expect(playground.state).toHaveText("At a breakpoint");
  await playground.click("Breakpoint at 2: OUT #2");
  await expect(page.locator(".cm-breakpoints .breakpoint, #listing [aria-pressed=true]")).toHaveCount(0);
  await playground.click("Reset");
  await playground.click("Run");
  await expect(playground.state).toHaveText("Halted");
});

test("a fault at the very first step is scrolled to, and one in a macro names its use", async ({
  playground,
  page,
}) => {
  await playground.run(`${"; nothing\n".repeat(200)}OUT -1`);
  await expect(page.getByRole("alert")).toContainText("Line 201: OUT -1");
  await expect(playground.nextLine).toBeInViewport();
  await playground.run("MACRO say x\nOUT x\nENDM\nsay -2");
  await expect(page.getByRole("alert")).toContainText("Line 2: OUT x In the macro used at line 4: say -2");
});

test("a long way back can be stopped, and the run is then as it was", async ({ playground, page }) => {
  await playground.run("OUT #7\ntop: ADD n, #1, n\nJZ #0, #top\nn: DB 0");
  await expect.poll(() => playground.steps()).toBeGreaterThan(20_000_000);
  await playground.click("Stop");
  await expect(playground.state).toHaveText("Paused");
  const steps = await playground.steps();
  await playground.gutter.first().click();
  // Stop is pressed as soon as it can be, however fast the machine is.
  await playground.state.evaluate((state) => {
    new MutationObserver((_, observer) => {
      if (state.textContent !== "Going back") return;
      observer.disconnect();
      document.getElementById("stop")?.click();
      document.body.dataset.stopped = "yes";
    }).observe(state, { childList: true });
  });
  await playground.click("Reverse");
  await expect(page.locator("body")).toHaveAttribute("data-stopped");
  await expect(playground.state).toHaveText("Paused");
  expect(await playground.steps()).toBe(steps);
  await playground.expectOutput("7\n");
  await playground.click("Reverse");
  await expect(playground.state).toHaveText("At a breakpoint");
  await playground.expectOutput("");
});

test("a held key queues no moves", async ({ playground, page }) => {
  await playground.paste("top: JMP #top");
  await expect(playground.nextLine).toHaveText("top: JMP #top");
  const hold = (key: string) =>
    page.evaluate((key) => {
      for (let count = 0; count < 50; count++) {
        dispatchEvent(new KeyboardEvent("keydown", { key, ctrlKey: true, repeat: count > 0 }));
      }
    }, key);
  await playground.click("Step", 3);
  await expect(playground.progress).toHaveText("3 steps");
  for (const [key, after] of [
    [".", "5 steps"],
    [",", "5 steps"],
  ] as const) {
    await hold(key);
    // This one comes after all that the key has asked for.
    await playground.click("Step");
    await playground.download("Save the machine");
    await expect(playground.progress).toHaveText(after);
  }
});

test("going back says when it undoes a patch", async ({ playground }) => {
  await playground.paste("ARB #0\nOUT n\nHLT\nn: DB 1");
  await playground.click("Step");
  await playground.look("n");
  await playground.patch("2");
  await playground.click("Step");
  await expect(playground.progress).toHaveText("2 steps · 1 cell patched");
  await playground.click("Back");
  await expect(playground.progress).toHaveText("1 step · 1 cell patched");
  await expect(playground.notice).toHaveText("");
  await playground.click("Back");
  await expect(playground.notice).toHaveText("Going back has undone your patch of cell n.");
  await expect(playground.value).toHaveValue("1");
  await playground.patch("3");
  await playground.click("Run");
  await playground.expectOutput("3\n");
  await playground.click("Run");
  await expect(playground.notice).toHaveText("Starting again has undone your patch of cell n.");
});
