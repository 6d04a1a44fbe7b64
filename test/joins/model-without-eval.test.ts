import { afterAll, expect, test, vi } from 'vitest';
import { suiteContext } from '../support/contexts.js';
import { joinsEqualTheModel, Point } from './model.js';

// With no workers, tasks run on this thread. Where code may not be generated, no kernel is loaded either.
const construct = vi.fn(() => {
  throw new EvalError('refused');
});
vi.stubGlobal('Function', new Proxy(Function, { construct }));
afterAll(() => vi.unstubAllGlobals());

joinsEqualTheModel(suiteContext({ classes: [Point], workers: 0, memory: '1MB', broadcastThreshold: '1KB' }), 400, 2);

test('code was refused', () => expect(construct).toHaveBeenCalled());
