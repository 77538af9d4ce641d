import { expect, test } from "./playground";

const COUNTER = "top: ADD n, #1, n\nJZ #0, #top\nn: DB 0";

test("typed assembly is highlighted, assembled and run", async ({ playground, page }) => {
  await playground.editor.fill("");
  await playground.editor.pressSequentially("MUL #6, #7, x ; the answer\nOUT x\nHLT\nx: DB 0");
  await playground.click("Run");
  await playground.expectOutput("42\n");
  await expect(playground.state).toHaveText("Halted");
  await expect(playground.progress).toContainText("3 steps");
  await expect(page.locator(".tok-keyword")).toHaveText(["MUL", "OUT", "HLT", "DB"]);
  await expect(page.locator(".tok-comment")).toHaveText("; the answer");
});

test("constants, local names, macros and includes are highlighted", async ({ playground, page }) => {
  await playground.paste("N = 1\nM equ 2\nMACRO say x\n.own: OUT x\nENDM\nsay #N\nINCLUDE <fill>");
  const keywords = ["=", "equ", "MACRO", "OUT", "ENDM", "say", "INCLUDE"];
  await expect(page.locator(".tok-keyword")).toHaveText(keywords);
  await expect(page.locator(".tok-labelName")).toHaveText(["N", "M", "say", "x", ".own"]);
  await expect(page.locator(".tok-string")).toHaveText("<fill>");
});

for (const [title, ending] of [
  ["Primes", "193\n197\n199\n"],
  ["Hello, world", "Hello, world!\n"],
  ["Factorial", "210916864000000000000000000000000\n"],
  ["Fibonacci, by recursion", "30\n832040\n"],
  ["Where to meet, with macros", "Meet at 8. The walks come to 48, or about 9 each.\n"],
  ["Day 9 test, as cells", "2\n12870\n"],
  ["Collatz, in IntScript", "10000\n849666\n"],
  ["Hello, as one integer", "Hello, World!"],
] as const) {
  test(`the example ${title} runs on its suggested input`, async ({ playground, page }) => {
    await playground.choose("Programs", title);
    await playground.click((await playground.input.inputValue()) ? "Send" : "Run");
    await expect(playground.state).toHaveText("Halted");
    expect((await page.locator("#output").textContent())?.slice(-ending.length)).toBe(ending);
    await expect(page.locator("#problems li")).toHaveCount(0);
  });
}

test("a program waits for numbers, and a typo gives it none", async ({ playground }) => {
  await playground.run("IN a\nIN b\nMUL a, b, a\nOUT a\nHLT\na: DB 0\nb: DB 0");
  await expect(playground.state).toHaveText("Waiting for input");
  await expect(playground.input).toBeFocused();
  await playground.send("3 x");
  await expect(playground.notice).toHaveText("`x` is not an integer");
  await playground.send("-18446744073709551617");
  await playground.send("3");
  await playground.expectOutput("-18446744073709551617\n3\n-55340232221128654851\n");
});

test("a program converses in text, and earlier lines can be recalled", async ({ playground }) => {
  await playground.format("Text");
  await playground.run(
    `ask: OUT #'?'\nOUT #' '\nnext: IN c\nOUT c\nEQ c, #10, c\nJZ c, #next\nJZ #0, #ask\nc: DB 0`,
  );
  await playground.expectOutput("? ");
  await playground.send("größe");
  await playground.send("north");
  for (const key of ["ArrowUp", "ArrowUp", "Enter"]) await playground.input.press(key);
  await playground.expectOutput("? größe\ngröße\n? north\nnorth\n? größe\ngröße\n? ");
});

test("an endless loop shows its progress, stops, and goes on", async ({ playground }) => {
  await playground.run(COUNTER);
  await expect.poll(() => playground.steps()).toBeGreaterThan(50_000_000);
  await expect(playground.state).toHaveText("Running");
  await expect(playground.progress).toContainText("a second");
  await playground.click("Stop");
  await expect(playground.state).toHaveText("Paused");
  const steps = await playground.steps();
  await playground.click("Back", 3);
  await expect.poll(() => playground.steps()).toBe(steps - 3);
  await expect(playground.cell(7)).toHaveText(String(Math.ceil((steps - 3) / 2)));
  await playground.click("Run");
  await expect.poll(() => playground.steps()).toBeGreaterThan(steps);
});

test("endless output leaves the page usable, and says what is not shown", async ({ playground, page }) => {
  await playground.run("top: OUT n\nADD n, #1, n\nJZ #0, #top\nn: DB 0");
  await expect.poll(() => playground.steps()).toBeGreaterThan(4_000_000);
  await playground.click("Stop");
  await expect(playground.state).toHaveText("Paused");
  const count = Math.ceil((await playground.steps()) / 3);
  await playground.expectOutput(Array.from({ length: 2000 }, (_, at) => `${count - 2000 + at}\n`).join(""));
  await expect(page.locator("#omitted")).toContainText((count - 2000).toLocaleString("en"));

  const lines = (await playground.download("Save the output")).bytes.toString().split("\n");
  expect([lines[0], lines.length, lines.at(-2)]).toEqual([
    `[${count - 1_000_000} earlier outputs were not kept]`,
    1_000_002,
    String(count - 1),
  ]);
});

test(
  "a worker that does not answer is ended by Stop, and another takes over",
  { tag: "@chromium" },
  async ({ playground, page }) => {
    await page.workers()[0]?.evaluate(() => {
      performance.now = () => {
        for (;;);
      };
    });
    await playground.click("Run");
    await expect(playground.state).toHaveText("Working");
    await playground.click("Stop");
    await expect(playground.notice).toContainText("one long calculation");
    await playground.run("OUT #7\nHLT");
    await playground.expectOutput("7\n");
  },
);

test("a slow download is not taken for a long calculation", async ({ playground, page, context }) => {
  let arrive = () => {};
  const arrival = new Promise<void>((resolve) => (arrive = resolve));
  await context.route("**/intcodec.wasm", (route) => arrival.then(() => route.continue()));
  await page.clock.install();
  await page.reload();
  await expect(playground.editor).toContainText("sieve");
  await playground.choose("Programs", "Snake");
  await page.clock.runFor(5000);
  await expect(playground.state).toHaveText("Loading");
  await expect(playground.notice).toHaveText("");
  arrive();
  await expect(playground.state).toHaveText("Ready");
});

test("a fault keeps the output and marks its line", async ({ playground, page }) => {
  await playground.run("OUT #7\nOUT -1\nHLT");
  await expect(page.getByRole("alert")).toHaveText(
    "address -1 out of range at address 2: OUT -1 Line 2: OUT -1",
  );
  await playground.expectOutput("7\n");
  await expect(playground.nextLine).toHaveText("OUT -1");
});

test("addresses past 32 bits are cells of their own", async ({ playground }) => {
  const [a, b, c] = [2n ** 32n + 1n, 2n ** 33n + 1n, 2n ** 62n + 1n];
  const round = [a, b, c].map((cell, at) => `ADD ${cell}, #${at + 1}, ${cell}`).join("\n");
  const report = `OUT ${a}\nOUT ${b}\nOUT ${c}\nOUT 1\nHLT\nn: DB 100000`;
  await playground.run(`top: ADD n, #-1, n\n${round}\nJNZ n, #top\n${report}`);
  await playground.expectOutput("100000\n200000\n300000\n28\n");
});

test("a program that fills memory meets a limit", async ({ playground, page }) => {
  await playground.run("ARB #100\ntop: ADD #1, #1, rb\nARB #1\nJZ #0, #top");
  await expect(page.getByRole("alert")).toContainText("memory limit of 134217728 bytes");
});

test("cells can be made to wrap", async ({ playground }) => {
  await playground.choose("Results beyond 64 bits", "Wrap");
  await playground.run("MUL #0x7FFFFFFFFFFFFFFF, #2, 0\nOUT 0\nHLT");
  await playground.expectOutput("-2\n");
});

test("an edit leaves a run alone until the next one", async ({ playground }) => {
  await playground.run("ARB #0\nIN 0\nOUT 0\nHLT");
  await expect(playground.state).toHaveText("Waiting for input");
  await playground.editor.pressSequentially("OUT #2\nHLT\n");
  await expect(playground.state).toHaveText("Waiting for input, edited since");
  await playground.send("1");
  await playground.expectOutput("1\n1\n");
  await playground.click("Run");
  await playground.expectOutput("2\n");
});

test("input goes to a program that was pasted over a waiting one", async ({ playground }) => {
  await playground.run("OUT #1\nIN 0\nOUT 0\nHLT");
  await playground.expectOutput("1\n");
  await playground.paste("3,9, 1002,9,2,9, 4,9, 99");
  await playground.send("21");
  await playground.expectOutput("21\n42\n");
});

test("after a halt only good numbers start it again, and other input costs no output", async ({
  playground,
}) => {
  await playground.choose("Programs", "Factorial");
  await playground.send("3");
  await playground.expectOutput("3\n6\n");
  await playground.send("1o");
  await expect(playground.notice).toHaveText("`1o` is not an integer");
  await expect(playground.input).toHaveValue("1o");
  await playground.expectOutput("3\n6\n");
  await playground.send("4");
  await playground.expectOutput("4\n24\n");
  await playground.format("Text");
  await playground.send("");
  await expect(playground.notice).toContainText("has ended");
  await playground.expectOutput("4\n\x18");
});

test("a program that was stopped as it waited goes on with its input", async ({ playground }) => {
  await playground.run("OUT #1\nIN 0\nOUT 0\nHLT");
  await expect(playground.state).toHaveText("Waiting for input");
  await playground.click("Stop");
  await playground.send("2");
  await playground.expectOutput("1\n2\n2\n");
});

test("the arrows keep a half-typed line, and pass over an entry of several lines", async ({ playground }) => {
  await playground.run("top: IN 0\nMOV #3, 0\nJMP #top");
  for (const line of ["1", "2\n3", "4"]) await playground.send(line);
  await playground.input.pressSequentially("56");
  const keys = ["Up", "Up", "Up", "Up", "Down", "Down", "Down"];
  for (const [index, line] of ["4", "2\n3", "1", "1", "2\n3", "4", "56"].entries()) {
    await playground.input.press(`Arrow${keys[index] ?? ""}`);
    await expect(playground.input).toHaveValue(line);
  }
});

test("text is saved as the bytes that the program wrote", async ({ playground }) => {
  await playground.format("Text");
  await playground.run("104,255, 104,65, 104,128, 104,1000, 99");
  await expect(playground.state).toHaveText("Halted");
  expect((await playground.download("Save the output")).bytes).toEqual(
    Buffer.from("\xffA\x801000\n", "latin1"),
  );
});
