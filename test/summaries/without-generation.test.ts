import { afterAll, expect, test, vi } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { checkSummaries } from './model.js';

// With no workers, tasks run on this thread.
const construct = vi.fn(() => {
  throw new EvalError('Code generation is forbidden.');
});
vi.stubGlobal('Function', new Proxy(Function, { construct }));
afterAll(() => vi.unstubAllGlobals());

const ctx = suiteContext({ workers: 0, warnings: 'throw' });

test('the plain code gives the same summaries', async () => {
  await checkSummaries(ctx, 4, 8);
  expect(construct).toHaveBeenCalled();
});
