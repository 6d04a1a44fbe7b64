// One workload in a fresh Chromium: node bench/browser/launch.mjs chromium-city-sum millrace
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, extname, join } from 'node:path';
import { build } from 'esbuild';
import { chromium } from 'playwright';
import { findChromium } from '../../scripts/chromium.mjs';
import { watchMemory } from '../harness/process-memory.mjs';
import { BENCH } from '../inputs/paths.mjs';
import { assignment, report } from '../peers/protocol.mjs';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.wasm': 'application/wasm' };
const workload = assignment();
const peer = process.argv[3] ?? 'millrace';

const { outputFiles } = await build({
  entryPoints: [join(BENCH, 'browser/page.mjs')],
  bundle: true,
  splitting: true,
  format: 'esm',
  outdir: 'site',
  write: false,
  logLevel: 'error',
});
const site = new Map(outputFiles.map((file) => [`/${basename(file.path)}`, file.contents]));
site.set('/index.html', '<!doctype html><input type="file" multiple><script type="module" src="page.js"></script>');
for (const name of ['duckdb-eh.wasm', 'duckdb-browser-eh.worker.js']) {
  site.set(`/${name}`, readFileSync(join(BENCH, 'node_modules/@duckdb/duckdb-wasm/dist', name)));
}
const server = createServer(({ url }, response) => {
  response.writeHead(site.has(url) ? 200 : 404, { 'content-type': TYPES[extname(url)] ?? 'text/plain' });
  response.end(site.get(url));
});
await once(server.listen(0, '127.0.0.1'), 'listening');

// A profile on disk, because a private window keeps IndexedDB and OPFS in memory.
const profile = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
const browser = await chromium.launchPersistentContext(profile, { executablePath: findChromium() });
try {
  const page = await browser.newPage();
  page.on('pageerror', (error) => console.error(error));
  await page.goto(`http://127.0.0.1:${server.address().port}/index.html`);
  await page.setInputFiles('input', workload.paths);
  // Chromium goes on starting for a moment after its first page has loaded.
  await page.waitForTimeout(1000);
  const stop = watchMemory(process.pid);
  const outcome = await page.evaluate((args) => globalThis.measure(...args), [peer, workload]);
  report({ ...outcome, peakBytes: stop() });
} finally {
  await browser.close();
  server.close();
  rmSync(profile, { recursive: true, force: true, maxRetries: 3 });
}
