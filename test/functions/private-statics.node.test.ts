import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';

const outcome = (fn: (n: number) => number) =>
  withContext({ workers: 1, warnings: 'silent' }, async (ctx) => [
    await ctx.parallelize([2]).map(fn).first(),
    ...ctx.jobs.flatMap((job) => job.warnings.map(({ code }) => code)),
  ]);

test('a static private field that callers can set is warned of, and a public one travels', async () => {
  class Hidden {
    static #rate = 1;
    static set(rate: number) {
      Hidden.#rate = rate;
    }
    times(n: number) {
      return n * Hidden.#rate;
    }
  }
  class Open {
    static rate = 1;
    times(n: number) {
      return n * Open.rate;
    }
  }
  Hidden.set(5);
  Open.rate = 5;
  expect(await outcome((n) => new Hidden().times(n))).toEqual([2, 'PRIVATE_FIELDS']);
  expect(await outcome((n) => new Open().times(n))).toEqual([10]);
});

test('a singleton is not', async () => {
  class Doubler {
    static #one: Doubler;
    static get() {
      if (!Doubler.#one) Doubler.#one = new Doubler();
      return Doubler.#one;
    }
    times(n: number) {
      return n * 2;
    }
  }
  expect(await outcome((n) => Doubler.get().times(n))).toEqual([4]);
});
