import { afterAll, expect, test, vi } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { checkCombining } from './combining.js';

// With no workers, tasks run on this thread. Where code may not be generated, no kernel is started either.
const construct = vi.fn(() => {
  throw new EvalError('Code generation is forbidden.');
});
vi.stubGlobal('Function', new Proxy(Function, { construct }));
afterAll(() => vi.unstubAllGlobals());

const ctx = suiteContext({ workers: 0, memory: '1MB' });

test('keys and values of many kinds are reduced and grouped by the plain code', async () => {
  await checkCombining(ctx, 3, 8);
  expect(construct).toHaveBeenCalled();
});
