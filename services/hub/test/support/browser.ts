import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

export function launchChromium() {
  const paths = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium'));
  return chromium.launch({ executablePath: paths.find(existsSync), args: ['--disable-gpu'] });
}

/** Starts Chromium for a file of tests. Gives the function that opens a page, in a profile of its own. */
export function browser() {
  let running = null;
  beforeAll(async () => {
    running = await launchChromium();
  });
  afterAll(() => running?.close());
  return async (url, { prepare, ...options } = {}) => {
    const context = await running.newContext(options);
    onTestFinished(() => context.close());
    if (prepare) await context.addInitScript(prepare);
    const page = await context.newPage();
    await page.goto(url);
    return page;
  };
}
