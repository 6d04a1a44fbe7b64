import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { openPage } from '../files/page.js';
import { bundle } from '../platform/bundle.js';
import { startProxy } from './proxy.js';
import type { Seaweed } from './seaweed.mjs';

const SETUP = `import { createContext } from 'millrace'; globalThis.createContext = createContext;`;

export function pageTests(server: Seaweed, ctx: Context): void {
  test('a page reads and saves, and is told what its CORS rules lack', async () => {
    const page = await openPage((_, response) => response.end('<html>'));
    await page.addScriptTag({ content: bundle(SETUP, 'browser') });
    let rules: object = {};
    const proxy = await startProxy(server.endpoint, ({ step, headers }) => ({
      reply: step === 'preflight' && { status: 200, headers: {}, body: '' },
      after(reply) {
        for (const name of Object.keys(reply.headers))
          if (name.startsWith('access-control')) delete reply.headers[name];
        const asked = headers['access-control-request-headers'];
        Object.assign(reply.headers, rules, asked && { 'access-control-allow-headers': asked });
      },
    }));
    const { credentials } = server.s3;
    const run = (body: string) =>
      page.evaluate(`(async () => {
        const s3 = { endpoint: '${proxy.endpoint}', credentials: async () => (${JSON.stringify(credentials)}) };
        globalThis.remote ??= createContext({ workers: 2, s3 });
        try { ${body} } catch (error) { return error.message; }
      })()`);
    await ctx
      .range(0, 1000)
      .map((n) => ({ n }))
      .saveAsParquet('s3://data/page/in');
    const odd = `remote.parquet('s3://data/page/in').filter((row) => row.n % 2 === 1)`;
    expect(await run(`return await ${odd}.count();`)).toMatch(/CORS rules must allow http:\/\/127\.0\.0\.1/);

    rules = { 'access-control-allow-origin': '*', 'access-control-allow-methods': 'GET, HEAD, PUT, POST, DELETE' };
    expect(await run(`return await ${odd}.count();`)).toBe(500);
    expect(await run(`await ${odd}.saveAsCsv('s3://data/page/out');`)).toContain('must expose the header ETag');

    rules = { ...rules, 'access-control-expose-headers': 'ETag' };
    expect(await run(`await ${odd}.saveAsCsv('s3://data/page/out');`)).toBeUndefined();
    expect(await run(`await ${odd}.saveAsCsv('s3://data/page/one.csv', { singleFile: true });`)).toBeUndefined();
    for (const name of ['out', 'one.csv']) {
      const saved = ctx.csv(`s3://data/page/${name}`).map((row) => Number(row.n));
      expect(await saved.sum()).toBe(250_000);
    }
  });
}
