import { capture } from 'millrace';
import { describe, expect, test } from 'vitest';
import { recorder, warnings } from '../files/in-memory.js';
import { rejection, withContext } from '../support/contexts.js';

const skipping = (ctx) => ctx.json(new Blob(['1\nbad \x1b[2J\n3\n']), { onError: 'skip' });
const SKIPPED = {
  code: 'SKIPPED_ROWS',
  message: expect.stringMatching(/^count skipped 1 bad row/),
  site: { file: expect.stringContaining('warnings.test') },
};

describe('warnings', () => {
  test('are printed once for each cause, as inert text, and listed by every job', () =>
    withContext({ workers: 1 }, async (ctx) => {
      const printed = warnings();
      for (let round = 0; round < 3; round++) await skipping(ctx).count();
      expect(printed).toEqual([expect.stringMatching(/^Millrace: count skipped 1 bad row.*\n {2}at .*warnings\.test/)]);
      expect(printed[0]).not.toContain('\x1b[2J');
      expect(ctx.jobs.map((job) => job.warnings)).toMatchObject([[SKIPPED], [SKIPPED], [SKIPPED]]);
    }));

  test("'silent' only lists them, and a function is given them", async () => {
    const [printed, given] = [warnings(), []];
    for (const mode of ['silent', (warning) => given.push(warning)]) {
      await withContext({ workers: 0, warnings: mode }, async (ctx) => {
        expect(await skipping(ctx).count()).toBe(2);
        expect(ctx.jobs[0].warnings).toMatchObject([SKIPPED]);
      });
    }
    expect([printed, given]).toMatchObject([[], [SKIPPED]]);
  });

  test("'throw' fails an action, a loop and a save, which then writes nothing", () =>
    withContext({ workers: 1, warnings: 'throw' }, async (ctx) => {
      const failure = { code: 'WARNING', warning: { code: 'SKIPPED_ROWS' } };
      const { stream, seen } = recorder();
      const loop = async () => {
        for await (const _ of skipping(ctx));
      };
      for (const run of [() => skipping(ctx).count(), loop, () => skipping(ctx).saveAsJson(stream)]) {
        expect(await rejection(run())).toMatchObject(failure);
        expect(ctx.jobs.at(-1).status).toBe('failed');
      }
      expect(seen).toEqual({ chunks: [], closed: false, aborted: true });
      expect(await ctx.range(3).count()).toBe(3);
    }));

  test('a captured array that a callback fills is warned of, and a memo is not', () =>
    withContext({ workers: 1, warnings: 'silent' }, async (ctx) => {
      const [found, memo] = [[], new Map()];
      await ctx.range(4).foreach(
        capture(
          () => [found],
          (n) => found.push(n),
        ),
      );
      await ctx
        .range(4)
        .map(
          capture(
            () => [memo],
            (n) => memo.get(n) ?? memo.set(n, n).get(n),
          ),
        )
        .sum();
      expect(ctx.jobs.map((job) => job.warnings)).toMatchObject([
        [{ code: 'LOST_MUTATION', message: expect.stringContaining("'found'") }],
        [],
      ]);
    }));
});

describe.each([0, 2])('setup, with %i workers', (workers) => {
  test('is awaited once before the first task of each', () => {
    const setup = async () => {
      await new Promise((resolve) => setTimeout(resolve));
      Reflect.set(Math, 'setUps', (Math.setUps ?? 0) + 1);
    };
    return withContext({ workers, setup }, async (ctx) => {
      const counts = () =>
        ctx
          .range(8, { partitions: 8 })
          .map(() => Math.setUps)
          .distinct()
          .collect();
      expect([await counts(), await counts()]).toEqual([[1], [1]]);
      expect(Math.setUps).toBe(workers === 0 ? 1 : undefined);
    }).finally(() => delete Math.setUps);
  });

  test('fails the action with its own error', () =>
    withContext({ workers, setup: () => JSON.parse('{') }, async (ctx) => {
      for (let round = 0; round < 2; round++) expect(await rejection(ctx.range(2).count())).toBeInstanceOf(SyntaxError);
    }));
});

test('a setup that fills its own copy of a variable is warned of', () => {
  const table = new Map();
  return withContext(
    {
      workers: 1,
      warnings: 'throw',
      setup: capture(
        () => [table],
        () => table.set(1, 1),
      ),
    },
    async (ctx) => {
      expect((await rejection(ctx.range(1).count())).message).toMatch(/^setup changed its own copy of 'table'/);
    },
  );
});
