import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../formats/http-server.js';
import { rejection, suiteContext } from '../support/contexts.js';

/** A service on loopback. `answer` gets a row's number and how often it has been asked for. */
async function service(answer: (n: number, times: number, response) => number | undefined) {
  const calls: { n: number; at: number }[] = [];
  const hungUp: number[] = [];
  const origin = await serve((request, response) => {
    const n = Number(request.url.slice(1));
    calls.push({ n, at: performance.now() });
    const status = answer(n, calls.filter((call) => call.n === n).length, response);
    if (status) response.writeHead(status).end(`${n}`);
    else response.on('close', () => hungUp.push(n));
  });
  const lookUp = async (n, { signal }) => {
    const response = await fetch(`${origin}/${n}`, { signal });
    const body = await response.text();
    if (!response.ok) throw Object.assign(new Error(`HTTP ${response.status}`), { response });
    return Number(body);
  };
  return { calls, hungUp, lookUp, timesOf: (n: number) => calls.filter((call) => call.n === n).map(({ at }) => at) };
}

describe.each([2, 0])('with %i workers', (workers) => {
  const ctx = suiteContext({ workers, warnings: 'throw' });

  test('each row is tried again by itself, after longer and longer waits, while that is worth it', async () => {
    const { lookUp, timesOf } = await service((n, times) => (n === 5 ? 404 : times <= n ? 503 : 200));
    const failed = ctx.deadLetters();
    const retry = { attempts: 4, backoff: '10ms', when: (error) => error.response.status >= 500 } as const;
    expect(await ctx.range(6).map(lookUp, { retry, concurrency: 3, onError: failed }).collect()).toEqual([0, 1, 2, 3]);
    expect([0, 1, 2, 3, 4, 5].map((n) => timesOf(n).length)).toEqual([1, 2, 3, 4, 4, 1]);
    const times = timesOf(4);
    for (const k of [0, 1, 2]) expect(times[k + 1] - times[k]).toBeGreaterThanOrEqual(10 * 2 ** k);
    expect((await failed.rows.collect()).map(({ row, error }) => `${row} ${error.message}`)).toEqual([
      '4 HTTP 503',
      '5 HTTP 404',
    ]);
  });

  test('with no onError, the last error fails the job', async () => {
    const { lookUp, calls } = await service(() => 500);
    expect(await rejection(ctx.parallelize([7]).foreach(lookUp, { retry: 1 }))).toMatchObject({
      message: 'HTTP 500',
      operator: 'foreach',
    });
    expect(calls).toHaveLength(2);
  });

  test('Retry-After holds back the next rows too, unless it asks for hours', async () => {
    const { lookUp, calls } = await service((n, _, response) => {
      if (n < 2) response.setHeader('retry-after', n === 0 ? '0.05' : new Date(Date.now() + 7.2e6).toUTCString());
      return n < 2 ? 429 : 200;
    });
    const options = { retry: { attempts: 2, backoff: 0 }, onError: ctx.deadLetters() };
    expect(await ctx.range(3, { partitions: 1 }).map(lookUp, options).collect()).toEqual([2]);
    expect(calls.map(({ n }) => n)).toEqual([0, 0, 1, 2]);
    for (const k of [0, 1]) expect(calls[k + 1].at - calls[k].at).toBeGreaterThanOrEqual(50);
  });

  test('a call that hangs is cut off, and so is its request', async () => {
    const { lookUp, calls, hungUp } = await service((n) => (n === 1 ? 200 : undefined));
    // However slow the machine, some try gets through before its timeout.
    const retry = { attempts: 1000, backoff: 0 };
    const stop = new AbortController();
    const running = rejection(ctx.parallelize([0]).foreach(lookUp, { timeout: 50, retry, signal: stop.signal }));
    await expect.poll(() => hungUp.length).toBeGreaterThan(1);
    stop.abort();
    expect(await running).toMatchObject({ name: 'AbortError' });
    await expect.poll(() => calls.length - hungUp.length).toBe(0);

    const failed = ctx.deadLetters();
    const deaf = (n) => (n === 0 ? new Promise(() => {}) : n);
    expect(await ctx.range(2).map(deaf, { timeout: 5, onError: failed }).collect()).toEqual([1]);
    expect(await failed.rows.collect()).toMatchObject([{ row: 0, error: { name: 'TimeoutError' } }]);
  });

  test('a rate limit is shared by tasks, tries, and the operators that are given it', async () => {
    const { lookUp, calls } = await service((n, times) => (n % 2 === 0 && times === 1 ? 503 : 200));
    const options = { rateLimit: { perSecond: 100 }, retry: { backoff: 0 }, concurrency: 8 };
    await ctx.range(100, 104, { partitions: 4 }).foreach(lookUp, { retry: { backoff: 0 } });
    calls.length = 0;
    const start = performance.now();
    await Promise.all([0, 10].map((from) => ctx.range(from, from + 10, { partitions: 4 }).foreach(lookUp, options)));
    expect(calls).toHaveLength(30);
    for (const [index, { at }] of calls.entries()) expect(at - start).toBeGreaterThanOrEqual(index * 10);
  });

  test('a dead service fails the job after a few rows, and the target stays as it was', async () => {
    const directory = await mkdtemp(join(tmpdir(), 'millrace-calls-'));
    onTestFinished(() => rm(directory, { recursive: true }));
    const target = join(directory, 'out.txt');
    await writeFile(target, 'old');
    const { lookUp, calls } = await service((n) => (n < 0 ? 200 : 503));
    const save = (data, options) =>
      data.map(lookUp, options).map(String).saveAsTextFile(target, { overwrite: true, singleFile: true });
    const retry = { attempts: 2, backoff: 0, giveUpAfter: 0 };
    const error = await rejection(save(ctx.range(1e6, { partitions: 1 }), { retry, onError: ctx.deadLetters() }));
    expect(error).toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringMatching(/seems to be down.*HTTP 503/),
    });
    expect(calls).toHaveLength(20);
    for (const limit of [1, 0.4]) {
      const saving = save(ctx.range(-2, 2, { partitions: 4 }), { onError: ctx.deadLetters({ limit }) });
      expect(await rejection(saving)).toMatchObject({ code: 'LIMIT_EXCEEDED' });
    }
    expect(await readFile(target, 'utf8')).toBe('old');

    // Both remedies work.
    for (const remedy of [{ when: () => false }, { giveUpAfter: Infinity }]) {
      const failed = ctx.deadLetters();
      await ctx.range(12, { partitions: 1 }).foreach(lookUp, { retry: { ...retry, ...remedy }, onError: failed });
      expect(failed.count).toBe(12);
    }
  });

  test('rows that may fail by chance are kept between two passes, so that their indices hold', async () => {
    const { lookUp, calls } = await service((n, times) => (n === 0 && times === 1 ? 503 : 200));
    const looked = ctx.range(4, { partitions: 2 }).map(lookUp, { timeout: '1h', onError: ctx.deadLetters() });
    expect((await looked.zipWithIndex().collect()).join(' ')).toBe('1,0 2,1 3,2');
    expect(calls).toHaveLength(4);
  });

  test('what fails only while a sort samples is no letter, and the advisor says to persist', async () => {
    const { lookUp, calls } = await service((n, times) => (n === 3 && times === 1 ? 503 : 200));
    const failed = ctx.deadLetters();
    const looked = () => ctx.range(20).map(lookUp, { concurrency: 4, onError: failed });
    const advice = () => ctx.advice().filter(({ rule }) => rule === 'repeated-calls');
    expect(
      await looked()
        .sortBy((n) => n, 2)
        .count(),
    ).toBe(20);
    expect([failed.count, calls.length]).toEqual([0, 40]);
    expect(advice()).toMatchObject([
      { message: expect.stringMatching(/map made about 20 async calls twice, since sortBy.*persist/) },
    ]);
    const kept = ctx.range(20).map(lookUp, { concurrency: 4, onError: failed }).persist();
    await kept.sortBy((n) => n, 2).count();
    expect([advice().length, calls.length]).toEqual([1, 60]);
  });
});
