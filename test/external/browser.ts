// The console in a real browser: Debian's Chromium, or its Firefox, which Playwright drives over WebDriver BiDi.
import { execFileSync } from "node:child_process";
import { chromium, firefox } from "playwright-core";
import { expect, onTestFinished } from "vitest";

export const ROOT = { user: "root", password: "pässword: ✓" };

export function launch(name) {
  const pathOf = (program) => execFileSync("which", [program]).toString().trim();
  if (name === "chromium") return chromium.launch({ executablePath: pathOf("chromium") });
  return firefox.launch({ channel: "moz-firefox", executablePath: pathOf("firefox-esr") });
}

/** The test fails if the page throws, breaks its own policy, or asks anything of another origin. */
export async function openPage(browser, origin, options = {}) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    "request",
    (request) => request.url().startsWith(origin) || request.url().startsWith("data:") || faults.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(origin);
  return page;
}

export async function logIn(page, { user, password } = ROOT) {
  await page.getByLabel("User").fill(user);
  await page.getByLabel("Password").fill(password);
  await page.keyboard.press("Enter");
  return page;
}

export const holds = (locator, text) => expect.poll(() => locator.innerText(), { timeout: 60_000 }).toContain(text);
export const card = (page, name) => page.getByRole("article", { name, exact: true });

export async function runQuery(page, boxes, button = "Run") {
  for (const [id, text] of Object.entries(boxes)) await page.locator(`#${id}`).fill(text);
  await page.getByRole("button", { name: button }).click();
}
