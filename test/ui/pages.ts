import { type Browser, chromium, type Page } from 'playwright';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { findChromium } from '../../scripts/chromium.mjs';

/** Gives a function that opens pages in one Chromium. A page's uncaught error fails the test. */
export function suitePages(): (url: string) => Promise<Page> {
  let browser: Browser;
  const errors: string[] = [];
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium() });
  });
  afterEach(() => expect(errors.splice(0)).toEqual([]));
  afterAll(() => browser.close());
  return async (url) => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, locale: 'en-US' });
    page.setDefaultTimeout(100_000);
    page.on('pageerror', (error) => errors.push(String(error.stack)));
    await page.goto(url);
    return page;
  };
}

export const eventually = <T>(read: () => T) => expect.poll(read);

/** How far a page scrolls sideways on a small phone. */
export async function overflowOnPhone(page: Page): Promise<number> {
  await page.setViewportSize({ width: 340, height: 700 });
  return page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);
}
