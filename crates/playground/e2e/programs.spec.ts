// One program after another in one page: nothing of one may reach the next.

import { readFileSync } from "node:fs";
import { expect, test } from "./playground";

const DAY_9 = readFileSync("../../examples/day9.ic");
const DOUBLE = "IN n\nADD n, n, n\nOUT n\nHLT\nn: DB 0";

test("a file, a paste and New each start with their own settings", async ({ playground }) => {
  await playground.choose("Programs", "Hello, world");
  await playground.drop("input.txt", DAY_9);
  await playground.expectShown("input.txt", "Cells", "Exact", "Numbers");
  await playground.send("1");
  await playground.expectOutput("1\n3148594407\n");

  await playground.choose("Programs", "Snake");
  await playground.paste(DOUBLE);
  await playground.send("4");
  await playground.expectOutput("4\n8\n");
  await playground.choose("Results beyond 64 bits", "Wrap");
  await playground.format("Text");
  await playground.paste("SET(5), OUT()");
  await playground.expectShown("SET(5), OUT()", "IntScript", "Exact", "Numbers");

  await playground.click("New");
  await expect(playground.editor).toBeFocused();
  await expect(playground.state).toHaveText("No program yet");
  await playground.expectShown("Programs", "Assembly", "Exact", "Numbers");
  await expect(playground.drafts).toHaveCount(3);
});

test("a text that is typed over another is a new program, in the language that it is in", async ({
  playground,
  page,
}) => {
  await playground.choose("Programs", "Collatz, in IntScript");
  await playground.click("Run");
  await expect(playground.state).toHaveText("Waiting for input");
  for (const [text, output] of [
    [DOUBLE, "6\n12\n"],
    ["3,0,4,0,99", "6\n6\n"],
  ] as const) {
    await playground.editor.press("ControlOrMeta+a");
    await page.keyboard.type(text);
    await expect(playground.input).toHaveValue("");
    await playground.send("6");
    await playground.expectOutput(output);
  }
  await playground.choose("Language", "IntScript");
  await playground.click("Switch to Cells");
  await expect(page.locator("#problems li")).toHaveCount(0);
  await playground.expectShown("3,0,4,0,99", "Cells", "Exact", "Numbers");
});

test("breakpoints, watches, input and output stay with their program", async ({ playground, page }) => {
  await playground.paste(DOUBLE);
  await playground.gutter.nth(3).click();
  await playground.look("n");
  await expect(playground.cell(9)).toHaveClass(/selected/);
  await playground.click("Watch");
  await playground.send("0");
  await expect(playground.state).toHaveText("At a breakpoint");
  await playground.input.fill("half");

  await playground.paste("OUT #1\nOUT #2\nOUT #3\nOUT nowhere");
  await expect(playground.state).toHaveText("1 error");
  await expect(page.locator(".cm-breakpoints .breakpoint, #watches li, #listing button")).toHaveCount(0);
  await expect(page.getByRole("button", { name: "Save the output" })).toBeDisabled();
  await expect(playground.input).toHaveValue("");
  await playground.input.press("ArrowUp");
  await expect(playground.input).toHaveValue("");

  await playground.editor.press("ControlOrMeta+z");
  await expect(playground.editor).toContainText("ADD n, n, n");
  await expect(page.locator(".cm-breakpoints .breakpoint")).toHaveCount(1);
  await expect(page.locator("#watches li")).toHaveText(["n = 0×"]);
  await expect(playground.input).toHaveValue("half");
});

test("a suggested input is replaced by typing", async ({ playground, page }) => {
  for (const reach of [() => playground.click("Run"), () => playground.input.click()]) {
    await playground.choose("Programs", "Day 9 test, as cells");
    await expect(page.locator("#about")).toContainText("keycode 3148594407");
    await playground.choose("Programs", "Fibonacci, by recursion");
    await reach();
    await expect(playground.input).toBeFocused();
    await page.keyboard.type("10\n");
    await playground.expectOutput("10\n55\n");
  }
});

test("input and output that suit another format get a hint", async ({ playground }) => {
  await playground.choose("Programs", "Hello, world");
  await playground.format("Numbers");
  await playground.click("Run");
  await playground.click("Show as text");
  await playground.expectOutput("Hello, world!\n");
  await expect(playground.hint).toBeHidden();

  await playground.choose("Programs", "Snake");
  await playground.format("Text");
  await playground.click("Run");
  await expect(playground.hint).toContainText("looks like a picture");
  await playground.click("No more hints for this program");
  await expect(playground.hint).toBeHidden();

  await playground.choose("Programs", "Day 9 test, as cells");
  await playground.format("Text");
  await playground.send("2");
  await playground.click("Start again with numbers");
  await playground.expectOutput("2\n12870\n");

  await playground.run("IN c\nOUT c\nHLT\nc: DB 0");
  await playground.send("north");
  await playground.click("Send as text");
  await playground.expectOutput("north\nn");
  await playground.format("Numbers");
  await playground.send("east");
  await playground.click("Send as text");
  await playground.expectOutput("east\ne");
});

test("Undo after an example brings back the program before, with its own settings", async ({
  playground,
  page,
}) => {
  await playground.choose("Results beyond 64 bits", "Wrap");
  await playground.paste("104,7,99");
  await playground.expectShown("104,7,99", "Cells", "Wrap", "Numbers");
  await playground.choose("Programs", "Hello, as one integer");
  await playground.editor.press("ControlOrMeta+z");
  await playground.expectShown("104,7,99", "Cells", "Wrap", "Numbers");
  await page.reload();
  await playground.expectShown("104,7,99", "Cells", "Wrap", "Numbers");
  await expect(playground.editor).toHaveText("104,7,99");
});

test("the browser's Back and Forward bring back whole programs", async ({ playground, page }) => {
  await playground.choose("Programs", "Hello, as one integer");
  await playground.click("Share");
  await expect(playground.notice).toContainText("link");
  const link = page.url();
  await playground.choose("Programs", "Snake");
  const expectSnake = async () => {
    await playground.expectShown("Snake", "Assembly", "Exact", "Screen");
    await expect(playground.editor).toContainText("; Snake");
  };
  await page.evaluate((link) => location.assign(link), link);
  await playground.expectShown("Hello, as one integer", "IntScript", "Exact", "Text");
  await page.evaluate(() => history.back());
  await expectSnake();
  await page.evaluate(() => history.forward());
  await playground.expectShown("Hello, as one integer", "IntScript", "Exact", "Text");

  await playground.choose("Programs", "Snake");
  await page.goto("licences.txt");
  await page.goBack({ waitUntil: "commit" });
  await expectSnake();
});

test("settings that are chosen for a paste go to that one alone, and a cut text gets its own back", async ({
  playground,
  page,
}) => {
  await playground.format("Screen");
  await playground.paste("104,1,99");
  await playground.expectShown("104,1,99", "Cells", "Exact", "Screen");
  await playground.editor.press("ControlOrMeta+a");
  await page.keyboard.press("Delete");
  await playground.paste("104,1,99");
  await playground.expectShown("104,1,99", "Cells", "Exact", "Screen");
  await playground.format("Text");
  await playground.paste("104,2,99");
  await playground.expectShown("104,2,99", "Cells", "Exact", "Numbers");
  await expect(playground.drafts).toHaveCount(2);
});
