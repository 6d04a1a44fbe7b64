import { expect, test } from 'vitest';
import { node, ROOT } from '../support/processes.js';

test('operators infer their rows, and refuse datasets of the wrong kind', async () => {
  expect(await node(['node_modules/typescript/bin/tsc', '-p', 'test/api/types'], ROOT)).toBe('');
});
