// The playground's figures. `DAY9` names another file to time as day 9, such as a puzzle input.

import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, Playground, test } from "./playground";

const VISITS = 7;

/** The milliseconds from sending the input to the word "Halted" in the page. */
async function time(playground: Playground, file: string, input: string) {
  await playground.drop(file.replace(/.*\//, ""), readFileSync(file));
  await expect(playground.editor).not.toContainText("sieve");
  await playground.input.fill(input);
  await expect(playground.state).toHaveText("Ready");
  // A person takes as long to get here, and the browser has then done starting its processes.
  await playground.page.waitForTimeout(1000);
  return playground.state.evaluate(
    (state) =>
      new Promise<number>((resolve) => {
        const start = performance.now();
        const look = () => {
          if (state.textContent === "Halted") resolve(performance.now() - start);
        };
        new MutationObserver(look).observe(state, { childList: true });
        document.querySelector<HTMLFormElement>("#input-form")?.requestSubmit();
      }),
  );
}

for (const [file, input, colouring] of [
  [process.env.DAY9 ?? "../../examples/day9.ic", "2", "Roles"],
  ["../../examples/calls.ints", "35", "Roles"],
  ["../../examples/calls.ints", "35", "Heat"],
  ["../../examples/collatz.is", "100000", "Roles"],
] as const) {
  test(`${file} on ${input}, with ${colouring}`, async ({ browser, baseURL }) => {
    const times: number[] = [];
    let steps = 0;
    // Each is a first run, in a page with nothing cached.
    for (let visit = 0; visit < VISITS; visit++) {
      const playground = new Playground(await browser.newPage({ baseURL }));
      await playground.visit();
      await playground.page.getByRole("radio", { name: colouring }).check();
      times.push(await time(playground, file, input));
      steps = await playground.steps();
      await playground.page.close();
    }
    const [least, median, most] = [0, VISITS >> 1, VISITS - 1].map((at) =>
      times.sort((a, b) => a - b)[at]?.toFixed(0),
    );
    console.log(`${steps} steps in ${String(median)} ms (${String(least)} to ${String(most)})`);
  });
}

test("size", () => {
  for (const name of readdirSync("site")) {
    console.log(`${name}: ${gzipSync(readFileSync(`site/${name}`)).length} bytes with gzip`);
  }
});
