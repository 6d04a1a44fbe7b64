import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { ROOT, suiteDirectory, writeFiles } from '../support/processes.js';

const firefox = ['firefox-esr', 'firefox'].find((name) => spawnSync(name, ['--version']).status === 0);
const profile = suiteDirectory();

const SCRIPT = `
const report = (result) => fetch('/result', { method: 'POST', body: JSON.stringify(result) });
try {
  const { capture, createContext } = await import('/dist/browser/index.js');
  await import('/dist/browser/ui.js');
  const result = {};
  for (const storage of ['opfs', 'indexeddb']) {
    const ctx = createContext({ workers: 2, memory: '2MB', storage });
    const numbers = ctx.range(20_000).map((n) => (n * 7919) % 20_000).persist('DISK_ONLY');
    const sorted = await numbers.sortBy((n) => n).collect();
    result[storage] = [sorted.length, sorted.every((n, at) => n === at), ctx.persisted()[0].diskBytes > 0];
    await ctx.close();
  }
  const ctx = createContext({ workers: 2 });
  const stop = new Set(['the']);
  result.words = await ctx.textFile(new File(['the mill\\nthe race é mill'], 'a.txt'))
    .flatMap((line) => line.split(' '))
    .filter(capture(() => [stop], (word) => !stop.has(word)))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .top(1, ([, count]) => count);
  result.csv = await ctx.csv(new File(['a;b\\n1;"x;y"\\n'], 'a.csv'), { infer: true }).collect();
  const parts = [];
  await ctx.parallelize([{ n: 1.5 }]).saveAsParquet(new WritableStream({ write: (part) => void parts.push(part.slice()) }));
  result.parquet = await ctx.parquet(new Blob(parts)).collect();
  result.error = await ctx.range(1).map(() => { throw new RangeError('no'); }).count().catch((error) => [error.name, error.message, error.site?.file.split('/').pop()]);
  const dashboard = document.body.appendChild(document.createElement('millrace-dashboard'));
  dashboard.context = ctx;
  result.dashboard = dashboard.shadowRoot.querySelector('.error').textContent;
  await report(result);
} catch (error) {
  await report({ failed: error + '\\n' + error.stack });
}`;

// Playwright cannot drive this Firefox, so the page posts what it found.
test.runIf(firefox)('the library and the dashboard work in Firefox', async () => {
  const server = createServer(async (request, response) => {
    const path = request.url as string;
    const script = { 'content-type': 'text/javascript' };
    if (path === '/result') server.emit('result', await json(request));
    else if (path === '/')
      response.setHeader('content-type', 'text/html').write('<script type=module src=page.js></script>');
    else if (path === '/page.js') response.writeHead(200, script).write(SCRIPT);
    else if (/^\/dist\/[\w/-]+\.js$/.test(path))
      response.writeHead(200, script).write(await readFile(join(ROOT, path)));
    else response.writeHead(404);
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  // With this server as its proxy, none of Firefox's own requests leaves the machine.
  const preferences = {
    'network.proxy.type': 1,
    'network.proxy.http': '127.0.0.1',
    'network.proxy.http_port': port,
    'network.proxy.ssl': '127.0.0.1',
    'network.proxy.ssl_port': port,
    'network.proxy.failover_direct': false,
    'network.proxy.allow_bypass': false,
    'network.dns.disabled': true,
    'network.trr.mode': 5,
    'network.connectivity-service.enabled': false,
    'network.captive-portal-service.enabled': false,
    'datareporting.policy.dataSubmissionEnabled': false,
  };
  const lines = Object.entries(preferences).map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`);
  writeFiles(profile, { 'user.js': lines.join('\n') });
  const args = ['--headless', '--no-remote', '--profile', profile, `http://127.0.0.1:${port}/`];
  const browser = spawn(firefox as string, args, { stdio: 'ignore', env: { ...process.env, HOME: profile } });
  const exited = once(browser, 'exit');
  try {
    const [result] = await once(server, 'result', { signal: AbortSignal.timeout(200_000) });
    expect(result).toEqual({
      opfs: [20_000, true, true],
      indexeddb: [20_000, true, true],
      words: [['mill', 2]],
      csv: [{ a: 1, b: 'x;y' }],
      parquet: [{ n: 1.5 }],
      error: ['RangeError', 'no', 'page.js'],
      dashboard: 'no',
    });
  } finally {
    browser.kill();
    await exited;
    server.close().closeAllConnections();
  }
});
