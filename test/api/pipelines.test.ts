import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';
import { checkPipeline, generatePipeline, operatorNames } from '../support/pipelines/pipelines.js';

const inNode = typeof window === 'undefined';
const without = inNode ? [] : ['pipe'];
const OPERATORS = operatorNames({ without }).length;
// MILLRACE_SEED=5000 tries other pipelines.
const FIRST = Number(globalThis.process?.env.MILLRACE_SEED ?? 0);

test.each(inNode ? [0, 1, 2] : [2])('random pipelines give the answers of an array model with %i workers', (workers) =>
  withContext({ workers }, async (ctx) => {
    for (let seed = workers * OPERATORS; seed < (workers + 1) * OPERATORS; seed++) {
      await checkPipeline(ctx, generatePipeline(FIRST + seed, { without }));
    }
  }),
);

const SPILLING = [{ workers: 0 }, { workers: 1 }, { workers: 2, broadcastThreshold: '1KB' }];

test.each(inNode ? SPILLING : SPILLING.slice(2))('they do when little memory forces spills, with %o', (options) =>
  withContext({ ...options, memory: '1MB', storageFraction: 0.9 }, async (ctx) => {
    let spills = 0;
    ctx.on('jobEnd', ({ stages }) => (spills += Number(stages.some(({ spillBytes }) => spillBytes > 0))));
    for (let seed = options.workers; seed < OPERATORS; seed += 3) {
      await checkPipeline(
        ctx,
        generatePipeline(FIRST + seed, { rows: 800, width: 1000, steps: 3, partitions: 2, without }),
      );
    }
    expect(spills).toBeGreaterThan(2);
  }),
);
