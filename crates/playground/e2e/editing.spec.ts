import { expect, test } from "./playground";

test("a diagnostic stands under its word, with its advice", async ({ playground, page }) => {
  await playground.paste('again: DB "😀", agian\nJZ #0, #again');
  await expect(page.locator(".cm-lintRange-error")).toHaveText("agian");
  await expect(page.locator("#problems li")).toHaveText(
    "error 1:16 undefined label `agian` did you mean `again`?",
  );
  await expect(playground.state).toHaveText("1 error");
  await page.locator(".cm-lintRange-error").hover();
  await expect(page.locator(".cm-tooltip-lint")).toContainText("did you mean `again`?");
});

test("Run goes to the first error, and mending it clears the list", async ({ playground, page }) => {
  await playground.run("OUT #1\nOUT nowhere\nHLT");
  await expect.poll(() => page.evaluate(() => getSelection()?.toString())).toBe("nowhere");
  await page.keyboard.type("#2");
  await expect(playground.state).toHaveText("Ready");
  await expect(page.locator("#problems li")).toHaveCount(0);
});

test("cells and IntScript have their errors in place too", async ({ playground, page }) => {
  for (const [language, text, problem] of [
    ["Cells", "104,7,\n99,x", "error 2:4 `x` is not an integer"],
    ["IntScript", "IN(), OUT(1)", "error 1:11 expected `)` as in `OUT()`, found `1`"],
  ] as const) {
    await playground.choose("Language", language);
    await playground.paste(text);
    await expect(page.locator("#problems li")).toHaveText([problem]);
  }
});

test("a paste is run in the language that it is in", async ({ playground, page }) => {
  for (const [text, language, output] of [
    ["104,1,99", "intcode", "1\n"],
    ["SET(2), OUT()", "intscript", "2\n"],
    ["OUT #3\nHLT", "assembly", "3\n"],
  ] as const) {
    await playground.run(text);
    await playground.expectOutput(output);
    await expect(page.getByLabel("Language")).toHaveValue(language);
  }
});

test("a pasted program is shown from its beginning", async ({ playground, page }) => {
  await playground.paste(`first: HLT\n${"DB 0\n".repeat(200)}DB "${"wide ".repeat(50)}"`);
  await page.keyboard.type("the_");
  await expect(playground.editor.getByText("the_first")).toBeInViewport();
});

test("a file is dropped or chosen, in any encoding that the command reads", async ({ playground, page }) => {
  await playground.drop("windows.ints", Buffer.from("\uFEFFOUT #'é'\r\nHLT\r\n", "utf16le"));
  await expect(playground.editor).toHaveText("OUT #'é'HLT");
  await playground.click("Run");
  await playground.expectOutput("233\n");
  const file = { name: "input.txt", mimeType: "text/plain", buffer: Buffer.from("\uFEFF104,5,99\n") };
  await page.locator("#file").setInputFiles(file);
  await expect(playground.notice).toHaveText("Opened input.txt.");
  await playground.click("Run");
  await playground.expectOutput("5\n");
});

test("a program is assembled and disassembled, and that can be undone", async ({ playground }) => {
  await playground.paste("OUT #7 ; mine\nHLT");
  await playground.click("Assemble");
  await expect(playground.editor).toHaveText("104,7,99");
  await playground.click("Undo");
  await expect(playground.editor).toContainText("; mine");
  await playground.click("Assemble");
  await playground.click("Disassemble");
  await expect(playground.editor).toContainText("OUT #7");
  await expect(playground.editor).not.toContainText("mine");
});

test("IntScript is encoded and decoded", async ({ playground }) => {
  await playground.paste("IN, OUT");
  await playground.click("Encode or decode");
  await expect(playground.editor).toHaveText(/^\d+$/);
  await playground.click("Encode or decode");
  await expect(playground.editor).toContainText("IN(),");
});

test("a program with errors leaves nothing of the last one's output", async ({ playground }) => {
  await playground.run("104,8,99");
  await playground.expectOutput("8\n");
  await playground.paste("OUT #nowhere\nHLT");
  await expect(playground.page.locator("#problems")).toContainText("undefined label");
  await playground.expectOutput("");
});

test("the editor finds and replaces, within one program", async ({ playground, page }) => {
  await playground.paste(`${"; nothing\n".repeat(200)}OUT #1 ; needle\nHLT`);
  await page.keyboard.press("ControlOrMeta+f");
  await page.keyboard.type("needle\n");
  await expect(page.locator(".cm-searchMatch-selected")).toBeInViewport();
  await page.keyboard.press("Escape");
  await playground.click("Find");
  await page.keyboard.type("#1");
  await page.getByRole("textbox", { name: "Replace" }).pressSequentially("#2");
  await playground.click("replace all");
  await playground.click("Run");
  await playground.expectOutput("2\n");
  await expect(playground.drafts).toHaveCount(1);
});

test("Help has a first program in each language", async ({ playground, page }) => {
  for (const language of ["assembly", "IntScript"]) {
    await playground.click("Help");
    await playground.click(`Open this ${language}`);
    await expect(page.locator("#help")).toBeHidden();
    await playground.expectOutput("");
    await playground.send("3");
    await playground.expectOutput("3\n3\n2\n1\n");
  }
});
