import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { agg, createContext } from 'millrace';
import { stream, tumbling } from 'millrace/stream';
import { beforeEach, expect, test, vi } from 'vitest';
import { rejection, withContext } from '../support/contexts.js';
import { linkedProject, node, writeFiles } from '../support/processes.js';
import { eventually, overflowOnPhone, suitePages } from './pages.js';

const openPage = suitePages();
const project = linkedProject();
const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
beforeEach(() => void printed.mockClear());

async function statusOf(url: string, options: object = {}): Promise<number> {
  const [response] = await once(request(url, { agent: false, ...options }).end(), 'response');
  response.destroy();
  return response.statusCode;
}

test('the server is on loopback, read-only, and answers only to local names', () =>
  withContext({ ui: 0 }, async (ctx) => {
    const url = (await ctx.uiUrl()) as string;
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect(printed).toHaveBeenCalledWith(expect.stringContaining(url));
    for (const page of [url, `${url}events`]) {
      expect(await statusOf(page)).toBe(200);
      expect(await statusOf(page, { headers: { host: 'localhost:9000' } })).toBe(200);
      expect(await statusOf(page, { headers: { host: 'localhost.example' } })).toBe(403);
      expect(await statusOf(page, { method: 'POST' })).toBe(405);
    }
    expect(await statusOf(`${url}package.json`)).toBe(404);
  }));

test('a port that is taken fails no job, true finds another, and close frees it', async () => {
  const [first, second] = [createContext({ ui: true }), createContext({ ui: true })];
  const ports = await Promise.all([first, second].map(async (ctx) => Number(new URL(`${await ctx.uiUrl()}`).port)));
  expect(new Set(ports.filter((port) => port >= 4040 && port < 4056)).size).toBe(2);
  await withContext({ ui: ports[0], workers: 0 }, async (ctx) => {
    expect(await ctx.uiUrl()).toBeUndefined();
    expect(printed).toHaveBeenLastCalledWith(expect.stringContaining('EADDRINUSE'));
    expect(await ctx.range(3).count()).toBe(3);
  });
  await Promise.all([first.close(), second.close()]);
  expect(await withContext({ ui: ports[0] }, (ctx) => ctx.uiUrl())).toContain(`:${ports[0]}/`);
  expect(() => createContext({ ui: 70_000 })).toThrow('The option ui of createContext must be true, false or a port');
});

test('the page follows jobs live, and shows stages, tasks, caches and failures as text', () =>
  withContext({ ui: 0 }, async (ctx) => {
    const page = await openPage((await ctx.uiUrl()) as string);
    const region = (name: string) => page.getByRole('region', { name, exact: true });
    await page.getByText('No jobs yet').waitFor();

    const markup = '<img src=x>';
    const pairs = ctx.range(0, 1000, 1, 4).map((n) => [n % 10, n]);
    pairs.setName(markup).cache();
    const sums = pairs.reduceByKey((a, b) => a + b, 2);
    await sums.collect();
    await eventually(() => page.locator('.bar.succeeded').count()).toBe(6);
    expect(await page.locator('.graph path').count()).toBe(1);
    expect(await page.locator('.stage').first().innerText()).toMatch(/range → map → reduceByKey\s+4 of 4 tasks/);
    expect(await region('Stage measurements').innerText()).toMatch(/1,000\t–\t–\t\d+ B/);
    expect(await region('Cached datasets').innerText()).toMatch(/<img src=x>\s+MEMORY_ONLY\s+4 of 4 partitions/);

    await sums.count();
    await page.getByText('skipped: output reused').waitFor();
    await pairs.count();
    await page.getByText('from cache', { exact: true }).waitFor();

    const stop = new AbortController();
    const stuck = rejection(pairs.foreach(() => new Promise((end) => setTimeout(end, 1e6)), { signal: stop.signal }));
    await eventually(() => page.locator('.bar.running').count()).toBe(2);
    stop.abort();
    await stuck;
    await eventually(() => page.locator('.bar.cancelled').count()).toBe(2);

    await rejection(pairs.foreach(() => Promise.reject(new Error(markup))));
    await eventually(() => region('Failures').innerText()).toMatch(/<img src=x>\s+Failed in stage \d+, partition \d/);
    expect(await page.locator('img').count()).toBe(0);

    await page.getByRole('button', { name: /0 collect/ }).press('Enter');
    await region('Job 0').waitFor();
    pairs.unpersist();
    await eventually(() => region('Cached datasets').innerText()).toContain('None.');
    await page.getByLabel('Follow newest').check();
    await region('Job 4').waitFor();
    await ctx
      .range(50_000)
      .map((n) => [n % 5, n])
      .groupByKey()
      .mapValues((all) => all.length)
      .collect();
    await eventually(() => region('Advice').innerText()).toMatch(/group-then-reduce\s+served\.node\.test\.ts:\d+/);
    await eventually(() => overflowOnPhone(page)).toBe(0);
    await page.close();
  }));

/** Starts a script that runs one job and exits, without closing its context, once `finish` is called. */
async function watchedScript() {
  writeFiles(project, {
    'watched.mjs': `
      import { createContext } from 'millrace';
      const ctx = createContext({ ui: 0, workers: 0 });
      console.log(await ctx.uiUrl());
      for await (const _ of process.stdin);
      await ctx.range(5).count();`,
  });
  const child = spawn(process.execPath, ['watched.mjs'], { cwd: project });
  const url = String(await once(child.stdout, 'data')).trim();
  const finish = async () => {
    child.stdin.end();
    expect(await once(child, 'exit')).toEqual([0, null]);
  };
  return { url, finish };
}

test('a script that exits ends its stream of events properly, with its last state', async () => {
  const { url, finish } = await watchedScript();
  const [response] = await once(request(`${url}events`, { agent: false }).end(), 'response');
  const [events] = await Promise.all([text(response), finish()]);
  expect(JSON.parse(events.split('data: ').at(-1) as string).jobs).toMatchObject([{ status: 'succeeded' }]);
});

test('a script exits while it is watched, and the page keeps its last state', async () => {
  const { url, finish } = await watchedScript();
  const page = await openPage(url);
  await page.getByText('No jobs yet').waitFor();
  await finish();
  await page.getByText('This is its last state.').waitFor();
  expect(await page.getByRole('region', { name: 'Job 0' }).innerText()).toMatch(/watched\.mjs:6\s+succeeded/);
  await page.close();
});

test('millrace/ui can be imported and required on a server', async () => {
  const script = `import('millrace/ui').then((ui) => console.log(typeof ui.MillraceDashboard, typeof require('millrace/ui').MillraceDashboard))`;
  expect(await node(['-e', script], project)).toBe('function function\n');
});

test("the page shows a query's figures, and keeps its many jobs out of the list", () =>
  withContext({ ui: 0, warnings: 'silent' }, async (ctx) => {
    const page = await openPage((await ctx.uiUrl()) as string);
    await ctx.range(3).count();
    const start = Date.UTC(2024, 4, 1, 12);
    const times = [...Array.from({ length: 120 }, (_, at) => start + 1000 * at), start];
    const source = { latest: () => times.length, read: (_: number, from: number, to: number) => times.slice(from, to) };
    const query = stream(ctx, source, { time: (time) => time })
      .window(tumbling('1m'), { n: agg.count() })
      .start({ name: '<b>views', sink: () => {}, trigger: { maxRows: 1 } });
    const card = () => page.getByRole('region', { name: 'Query 0', exact: true }).innerText();
    await eventually(card).toMatch(/Late rows\s+1\s/);
    expect(await card()).toMatch(
      /<b>views.*running.*121 rows in all\s+Lag\s+0\s.*State\s+[1-9].*1 key\s+Watermark\s+12:01:59\s+2024-05-01/s,
    );
    expect(await page.locator('.job-list li').allInnerTexts()).toEqual([expect.stringContaining('count')]);
    await page.getByRole('heading', { name: 'Job 0: count' }).waitFor();
    await page.getByRole('button', { name: 'Slowest recent job' }).click();
    await page.getByRole('heading', { name: 'of query 0' }).waitFor();
    expect(await overflowOnPhone(page)).toBe(0);
    await query.stop();
    await eventually(card).toContain('stopped');
  }));
