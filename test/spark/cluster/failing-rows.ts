import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Context } from 'millrace';
import { expect, test } from 'vitest';
import { rejection } from '../../support/contexts.js';
import { suiteDirectory } from '../../support/processes.js';

export function failingRowTests(ctx: Context) {
  const directory = suiteDirectory();
  const refuseTens = (n) => {
    if (n % 10 === 0) throw new RangeError(`No ${n}.`);
    return n;
  };

  test('dead letters count once through a cache, a sort and a lost process', async () => {
    const [file, marker] = [join(directory, 'rows.csv'), join(directory, 'died')];
    writeFileSync(file, `n\nnone\n${Array.from({ length: 30 }, (_, n) => n).join('\n')}`);
    const failed = ctx.deadLetters({ limit: 0.1 });
    const good = ctx
      .csv(file, { schema: { n: 'number' }, onError: failed })
      .map(({ n }) => refuseTens(n), { retry: { attempts: 2, backoff: 0 }, onError: failed })
      .map((n) => {
        if (n !== 15 || existsSync(marker)) return n;
        writeFileSync(marker, '');
        return process.kill(process.pid, 'SIGKILL');
      })
      .cache();
    expect(await good.sortBy((n) => n).count()).toBe(27);
    expect((await failed.rows.collect()).map(({ row, line }) => line ?? row.n)).toEqual([2, 0, 10, 20]);
  });

  test('past the limit, the letters of the task that failed can be read', async () => {
    const failed = ctx.deadLetters({ limit: 1 });
    const running = ctx.range(100, { partitions: 1 }).foreach(refuseTens, { onError: failed });
    expect(await rejection(running)).toMatchObject({ code: 'LIMIT_EXCEEDED' });
    expect(failed.count).toBe(2);
  });

  test('each task keeps to its share of a rate limit', async () => {
    const numbers = ctx.range(10, { partitions: 2 });
    const tasks = await numbers
      .map(() => performance.now(), { rateLimit: { perSecond: 20 } })
      .glom()
      .collect();
    // Two slots. A call may be late, so the bound is for the whole task and not for each gap.
    const durations = ctx.jobs.at(-1).stages[0].attempts.map(({ duration }) => duration);
    expect(tasks.map((times) => times.length)).toEqual([5, 5]);
    expect(Math.min(...durations)).toBeGreaterThanOrEqual(5 * 100 - 1);
  });
}
