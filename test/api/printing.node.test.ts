import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

const ctx = suiteContext({ memory: '256MB' });

test('a dataset prints as one line', () => {
  const odd = ctx.range(9, { partitions: 3 }).filter((n) => n % 2);
  expect(inspect(odd)).toMatch(/^Dataset \(range → filter at printing\.node\.test\.ts:\d+, 3 partitions\)$/);
  expect(`${odd.setName('odd').cache()}`).toMatch(
    /^Dataset "odd" \(range → filter at .*, 3 partitions, MEMORY_ONLY\)$/,
  );
  const long = ctx.csv('no.csv').keyBy(String).values().glom().flatMap(Object.keys);
  expect(`${long}`).toMatch(/^Dataset \(… → keyBy → values → glom → flatMap at [^,]*\)$/);
  expect(JSON.stringify([odd, ctx])).toBe('[{},{}]');
});

test('so does a context', () => {
  expect(inspect({ ctx })).toMatch(/^\{ ctx: Context \(2 workers, 256(\.0)? ?MB\) \}$/);
});
