import type { RequestListener } from 'node:http';
import { chromium, type Page } from 'playwright';
import { onTestFinished } from 'vitest';
import { findChromium } from '../../scripts/chromium.mjs';
import { serve } from '../formats/http-server.js';
import { bundle } from '../platform/bundle.js';

const SETUP = `import { createContext } from 'millrace'; globalThis.ctx = createContext({ workers: 2 });`;

/** A page in Chromium with a context as its global `ctx`. `files` answers all other requests to its origin. */
export async function openPage(files: RequestListener): Promise<Page> {
  const script = bundle(SETUP, 'browser');
  const origin = await serve((request, response) => {
    if (request.url === '/page.js') response.setHeader('content-type', 'text/javascript').end(script);
    else if (request.url !== '/') files(request, response);
    else response.setHeader('content-type', 'text/html').end('<meta charset="utf-8"><script src="page.js"></script>');
  });
  const browser = await chromium.launch({ executablePath: findChromium() });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(origin);
  return page;
}
