import { existsSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { type Browser, chromium } from 'playwright';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { findChromium } from '../../scripts/chromium.mjs';
import { serve } from '../formats/http-server.js';

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({ executablePath: findChromium() });
});
afterAll(() => browser.close());

export const html = (script: string) =>
  `<!doctype html><meta charset="utf-8"><div id="root"></div><script ${script}></script>`;

/** Under a folder, as no build may count on being at the root of its site. */
export async function host(directory: string): Promise<string> {
  const origin = await serve((request, response) => {
    const path = decodeURIComponent(new URL(request.url, 'http://localhost').pathname);
    const file = join(directory, path.replace(/^\/site/, '').replace(/\/$/, '/index.html'));
    if (!path.startsWith('/site/') || !existsSync(file)) return void response.writeHead(404).end();
    response
      .writeHead(200, { 'content-type': extname(file) === '.html' ? 'text/html' : 'text/javascript' })
      .end(readFileSync(file));
  });
  return `${origin}/site/`;
}

export async function newPage(url: string) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'console',
    (line) => /error|warning/.test(line.type()) && !/404/.test(line.text()) && problems.push(line.text()),
  );
  await page.goto(url, { timeout: 200_000 });
  return { page, problems };
}
