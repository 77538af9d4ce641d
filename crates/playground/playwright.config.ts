import { spawnSync } from "node:child_process";
import { delimiter, join, resolve } from "node:path";
import { defineConfig } from "@playwright/test";

const port = process.env.PORT ?? "8917";
const url = `http://127.0.0.1:${port}/`;

// Ubuntu's Chromium is a stub that asks for a snap, whose private /tmp would hide downloads.
function isUsable(browser: string): boolean {
  const { status, stdout } = spawnSync(browser, ["--version"], { encoding: "utf8" });
  return status === 0 && !stdout.includes("snap");
}

const candidates = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)));

export default defineConfig({
  testDir: "e2e",
  projects: [
    { name: "tests", testMatch: "*.spec.ts" },
    {
      name: "firefox",
      testMatch: "*.spec.ts",
      outputDir: "test-results/firefox",
      // These need a control over the browser that Playwright has only in Chromium.
      grepInvert: /@chromium/,
      // This channel drives an ordinary Firefox, by WebDriver BiDi. From 1.65 on, Playwright opens each page
      // with a command that Firefox 157 lacks, so package.json holds it back.
      use: {
        browserName: "firefox",
        channel: "moz-firefox",
        launchOptions: {
          executablePath: process.env.FIREFOX,
          downloadsPath: resolve("test-results/firefox/downloads"),
          // Playwright loses track of a page that Back brings out of this cache.
          firefoxUserPrefs: {
            "browser.sessionhistory.max_total_viewers": 0,
            // It would take the keyboard.
            "browser.download.alwaysOpenPanel": false,
          },
        },
      },
    },
    { name: "bench", testMatch: "*.bench.ts", outputDir: "test-results/bench" },
  ],
  forbidOnly: true,
  workers: 1,
  reporter: "list",
  // These only end a hang. A busy machine may be slow.
  timeout: 120_000,
  expect: { timeout: 30_000 },
  use: {
    baseURL: url,
    actionTimeout: 30_000,
    navigationTimeout: 30_000,
    viewport: { width: 1280, height: 800 },
    screenshot: "on",
    launchOptions: {
      executablePath: process.env.CHROMIUM ?? candidates.find(isUsable),
      args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    },
  },
  webServer: { command: "npm run --silent serve", url, env: { PORT: port }, stderr: "ignore" },
});
