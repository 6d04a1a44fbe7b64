import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

test('the flights demo prints its table', async () => {
  const demo = fileURLToPath(new URL('../../node-demo/flights.mjs', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [demo]);
  expect(stdout).toMatch(/^ORD +Chicago O'Hare International +IL +166,341 +9.3 min +25.5%$/m);
  expect(stdout).toMatch(/^ +All 229 airports +3,000,000 +6.7 min +20.9%$/m);
});
