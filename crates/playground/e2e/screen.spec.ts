import { expect, test } from "./playground";

const [HEAD, FOOD, BLUE] = ["#ffd84d", "#ff5d5d", "#4c8ff5"];

test("Snake is steered to its food with the arrow keys", async ({ playground, page }) => {
  await playground.choose("Programs", "Snake");
  await playground.choose("Pace", "A move a key");
  await playground.click("Run");
  await expect(page.locator("#score")).toHaveText("Score 0");
  await expect(page.locator("#tiles")).toBeFocused();
  const [start, food] = [await playground.find("#tiles", HEAD), await playground.find("#tiles", FOOD)];
  const tile = Math.sqrt(start.count) + 1;
  const moves = (from: number, to: number, less: string, more: string) =>
    Array<string>(Math.round(Math.abs(to - from) / tile)).fill(to < from ? less : more);
  const keys = [
    ...moves(start.x, food.x, "ArrowLeft", "ArrowRight"),
    ...moves(start.y, food.y, "ArrowUp", "ArrowDown"),
  ];
  for (const key of [...keys, "ArrowUp", "ArrowUp", "ArrowLeft"]) {
    const steps = await playground.steps();
    await page.keyboard.press(key);
    await expect.poll(() => playground.steps()).toBeGreaterThan(steps);
  }
  await expect(page.locator("#score")).toHaveText("Score 1");
  await expect
    .poll(async () => Math.round((food.y - (await playground.find("#tiles", HEAD)).y) / tile))
    .toBe(2);
});

test("a game goes on by the clock once a key has started it", async ({ playground, page }) => {
  await playground.choose("Programs", "Snake");
  await expect(page.locator("#picture-extent")).toHaveText("335 cells");
  await page.locator("#tiles").press("ArrowLeft");
  await expect(playground.state).toHaveText("Waiting for an arrow key");
  const start = await playground.find("#tiles", HEAD);
  await page.keyboard.press("ArrowUp");
  await expect(playground.state).toHaveText("Halted");
  expect((await playground.find("#tiles", "#3fbf72")).y).toBeLessThan(start.y / 2);
});

test("each key and button has its value", async ({ playground, page }) => {
  await playground.format("Screen");
  await playground.choose("Pace", "A move a key");
  await playground.run("top: IN key\nOUT #-1\nOUT #0\nOUT #[key: 0]\nJZ #0, #top");
  await expect(playground.state).toHaveText("Waiting for an arrow key");
  for (const [key, button, value] of [
    ["ArrowLeft", "Left", -1],
    ["ArrowRight", "Right", 1],
    ["ArrowUp", "Up", -2],
    ["ArrowDown", "Down", 2],
    ["Space", "No arrow", 0],
  ] as const) {
    for (const press of [() => page.keyboard.press(key), () => playground.click(button)]) {
      const steps = await playground.steps();
      await press();
      await expect.poll(() => playground.steps()).toBe(steps + 5);
      await expect(page.locator("#score")).toHaveText(`Score ${value}`);
    }
  }
});

test("stepping back takes a tile off, and one with no place is counted", async ({ playground, page }) => {
  await playground.format("Screen");
  await playground.run("104,-5,104,0,104,1, 104,1,104,1,104,2, 99");
  await expect(page.locator("#strays")).toHaveText("1 tile off the screen");
  await expect.poll(async () => (await playground.find("#tiles", BLUE)).count).toBe(27 * 27);
  await playground.click("Back", 2);
  await expect.poll(async () => (await playground.find("#tiles", BLUE)).count).toBe(0);
});

test("a large picture has a pixel for each tile", async ({ playground }) => {
  await playground.format("Screen");
  await playground.run("104,0,104,0,104,2, 104,511,104,299,104,17, 99");
  await expect.poll(async () => (await playground.find("#tiles", BLUE)).count).toBe(2);
});
