import { expect, test } from "./playground";

const [HEAD, FOOD, BLUE] = ["#ffd84d", "#ff5d5d", "#4c8ff5"];
const KEY_AS_SCORE = "top: IN key\nOUT #-1\nOUT #0\nOUT #[key: 0]\nJZ #0, #top";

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
  await playground.click("Run");
  await expect(playground.state).toHaveText("Waiting for an arrow key");
  const start = await playground.find("#tiles", HEAD);
  await page.keyboard.press("ArrowUp");
  await expect(playground.state).toHaveText("Halted");
  expect((await playground.find("#tiles", "#3fbf72")).y).toBeLessThan(start.y / 2);

  const ended = page.getByText("The game has ended");
  for (const again of [() => page.keyboard.press("Enter"), () => playground.click("Play again")]) {
    await expect(ended).toBeVisible();
    await again();
    await expect(playground.state).toHaveText("Waiting for an arrow key");
    await expect(ended).toBeHidden();
    await page.keyboard.press("ArrowUp");
  }
});

test("each key and button has its value", async ({ playground, page }) => {
  await playground.format("Screen");
  await playground.choose("Pace", "A move a key");
  await playground.run(KEY_AS_SCORE);
  await expect(playground.state).toHaveText("Waiting for an arrow key");
  for (const [key, button, value] of [
    ["ArrowLeft", "Left", -1],
    ["ArrowRight", "Right", 1],
    ["ArrowUp", "Up", -2],
    ["ArrowDown", "Down", 2],
    ["Space", "No arrow", 0],
  ] as const) {
    const plainClick = () => page.getByRole("button", { name: button, exact: true }).dispatchEvent("click");
    for (const press of [() => page.keyboard.press(key), () => playground.click(button), plainClick]) {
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

test("the arrows go to the game after a click on a setting or on Stop, but not after Tab", async ({
  playground,
  page,
}) => {
  const [score, pace] = [page.locator("#score"), page.getByLabel("Pace")];
  await playground.paste(KEY_AS_SCORE);
  await playground.format("Screen");
  await playground.choose("Pace", "A move a key");
  await page.keyboard.press("ArrowLeft");
  await expect(score).toHaveText("Score -1");
  await pace.dispatchEvent("pointerdown");
  await pace.focus();
  await page.keyboard.press("ArrowDown");
  await expect(score).toHaveText("Score 2");
  await playground.click("Stop");
  await expect(playground.state).toHaveText("Paused");
  await page.keyboard.press("ArrowRight");
  await expect(score).toHaveText("Score 1");
  await expect(pace).toHaveValue("0");

  await page.keyboard.press("Tab");
  await page.keyboard.press("ArrowDown");
  await expect(pace).toHaveValue("3");
  await expect(score).toHaveText("Score 1");
});
