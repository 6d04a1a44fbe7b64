import { expect, test } from 'vitest';
import { checkWidePipeline, wideSources } from '../../optimiser/wide-pipelines.js';
import { withContext } from '../contexts.js';
import { checkPipeline, generatePipeline, operatorNames } from './pipelines.js';

const without = ['pipe'];

/** The random pipelines on this thread, where a test has forbidden something. `refusals` counts the tries at it. */
export function testRestrictedPipelines(refusals: () => number): void {
  test('random pipelines give the answers of an array model', () =>
    withContext({ workers: 0, parallelism: 4 }, async (ctx) => {
      for (const seed of operatorNames({ without }).keys())
        await checkPipeline(ctx, generatePipeline(seed, { without }));
      expect(refusals()).toBeGreaterThan(0);
    }));

  test('they do when little memory forces spills', () =>
    withContext({ workers: 0, memory: '1MB', storageFraction: 0.9 }, async (ctx) => {
      let spills = 0;
      ctx.on('jobEnd', ({ stages }) => (spills += Number(stages.some(({ spillBytes }) => spillBytes > 0))));
      for (let seed = 0; seed < operatorNames({ without }).length; seed += 4) {
        await checkPipeline(ctx, generatePipeline(seed, { rows: 800, width: 1000, steps: 3, partitions: 2, without }));
      }
      expect(spills).toBeGreaterThan(0);
    }));

  test('so do those over wide rows from files', () =>
    withContext({ workers: 0, parallelism: 4 }, async (ctx) => {
      const sources = await wideSources(ctx);
      for (let seed = 100; seed < 120; seed++) await checkWidePipeline(ctx, sources, seed);
    }));
}
