import { beforeAll, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { checkWidePipeline, type Source, wideSources } from './wide-pipelines.js';

// MILLRACE_SEED=5000 MILLRACE_PIPELINES=1000 tries others, and more.
const FIRST = Number(globalThis.process?.env.MILLRACE_SEED ?? 0);
const COUNT = Number(globalThis.process?.env.MILLRACE_PIPELINES ?? 40);

const plain = suiteContext({ workers: 1, parallelism: 4, optimize: false });
const ctx = suiteContext();
const inline = suiteContext({ workers: 0, parallelism: 4, broadcastThreshold: 0 });
let sources: Source[];
beforeAll(async () => {
  sources = await wideSources(plain);
});

test('pipelines over wide rows give the same answers, and call back as often, with and without the optimiser', async () => {
  for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
    const optimised = await checkWidePipeline(ctx, sources, seed);
    expect(optimised, `seed ${seed}`).toEqual(await checkWidePipeline(plain, sources, seed));
  }
});

test('they give the same answers on the calling thread, with no broadcasts', async () => {
  for (let seed = FIRST + COUNT; seed < FIRST + 1.5 * COUNT; seed++) await checkWidePipeline(inline, sources, seed);
});
