// Builds the Explorer and opens it in Chromium, for the scripts that picture it and time it.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from 'playwright';
import { build, preview } from 'vite';
import { findChromium } from './chromium.mjs';
import { ROOT } from './set-up.mjs';

/** @typedef {import('playwright').Page} Page */

/**
 * @param {import('playwright').BrowserContextOptions} options
 * @param {(page: Page, url: string) => Promise<void>} use
 */
export async function withExplorer(options, use) {
  const outDir = mkdtempSync(join(tmpdir(), 'millrace-explorer-'));
  const configFile = join(ROOT, 'web-demo/vite.config.mjs');
  const config = { configFile, logLevel: 'error', build: { outDir, emptyOutDir: true }, preview: { port: 0 } };
  await build(config);
  const server = await preview(config);
  const browser = await chromium.launch({ executablePath: findChromium() });
  try {
    const page = await browser.newPage(options);
    page.setDefaultTimeout(120_000);
    page.on('pageerror', (error) => console.error(error));
    await use(page, server.resolvedUrls.local[0]);
  } finally {
    await browser.close();
    await server.close();
    rmSync(outDir, { recursive: true, force: true });
  }
}

/**
 * Waits until the page has drawn all that it was asked for.
 * @param {Page} page
 */
export async function settled(page) {
  const frames = () => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
  await page.evaluate(frames);
  await page.locator('.app[data-busy=false]').waitFor();
}

/**
 * Scrolls to a column's histogram, and gives a function from a share of its width to that point on the screen.
 * @param {Page} page
 * @param {string} column
 * @returns {Promise<(share: number) => [number, number]>}
 */
export async function histogramOf(page, column) {
  const histogram = page.getByRole('slider', { name: `Histogram of ${column}.` });
  await histogram.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await histogram.boundingBox();
  return (share) => [x + width * share, y + height / 2];
}
