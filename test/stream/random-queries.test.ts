// MILLRACE_SEEDS=0-9999 runs any range of seeds. A single seed that fails is also shrunk.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { model } from './random/model.js';
import { allSteps, comparable, drafts, isStateful, OPERATORS, seeds, settle } from './random/plans.js';
import { run } from './random/run.js';

const SEEDS = seeds(12);
const PATIENT = { warnings: 'silent', retries: 1000 };
const contexts = [{ workers: 2 }, { workers: 0 }, { workers: 1 }, { workers: 3, parallelism: 5 }].map((options) =>
  suiteContext({ ...options, ...PATIENT }),
);
const cramped = [2, 1].map((workers) => suiteContext({ workers, memory: '1MB', ...PATIENT }));

const readable = ({ batches, lateRows }) => ({ batches: batches.map(comparable), lateRows });

test.each(SEEDS)('query %i gives the rows of the model, batch by batch', async (seed) => {
  // Some have more state than the budget, and some have enough batches for it to be compacted many times.
  const [large, long] = [seed % 12 === 11, seed % 12 === 5];
  const check = async (draft) => {
    const plan = settle(draft, large ? { copies: 60, width: 1000 } : long ? { copies: 8, laps: 8 } : {});
    const outcome = await run(plan, large ? cramped : contexts);
    const given = readable(outcome);
    // Nothing tells in which order a query saw two sources end.
    const endings = plan.sources.length === 1 ? [[[0]]] : [[[0, 1]], [[0], [1]], [[1], [0]]];
    const allowed = endings.map((ending) => readable(model(plan, [...outcome.cuts, ending])));
    expect(given).toEqual(allowed.find((each) => JSON.stringify(each) === JSON.stringify(given)) ?? allowed[0]);
  };
  await fc.assert(fc.asyncProperty(drafts, check), {
    seed,
    numRuns: 1,
    unbiased: true,
    endOnFailure: SEEDS.length > 1,
  });
});

test.skipIf(SEEDS.length < 12)('the queries have every operator, with late rows, chains, unions and restarts', () => {
  const drawn = SEEDS.map((seed) => settle(fc.sample(drafts, { seed, numRuns: 1, unbiased: true })[0]));
  const plans = drawn.filter((plan) => model(plan).batches.flat().length > 0);
  const steps = plans.flatMap(allSteps);
  expect(new Set(steps.map(({ op }) => op))).toEqual(new Set(OPERATORS));
  expect(new Set(plans.flatMap(({ rounds }) => rounds.map(({ after }) => after))).size).toBe(4);
  expect(steps.some(({ updates }) => updates)).toBe(true);
  expect(plans.some((plan) => model(plan).lateRows > 0)).toBe(true);
  expect(plans.some(({ steps }) => steps.filter(isStateful).length > 1)).toBe(true);
  expect(plans.some(({ sources }) => sources.length > 1)).toBe(true);
});
