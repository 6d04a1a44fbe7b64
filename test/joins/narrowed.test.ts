import { expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';

const ctx = suiteContext({ memory: '2MB', parallelism: 2 });
const USERS = 300;
const NOTE = 64_000;
// Its ids take a few kilobytes, and its notes more than the 16 MB that a table may always have.
const file = new Blob(['id,note\n', ...Array.from({ length: USERS }, (_, id) => `${id},${'x'.repeat(NOTE)}\n`)]);
const users = () => ctx.csv(file, { schema: { id: 'number' } }).keyBy((user) => user.id);
const visits = () => ctx.range(2 * USERS, { partitions: 2 }).map((n) => [n, n]);
const noteLengths = (joined) => joined.map(([, [, user]]) => user?.note.length ?? 1).sum();

test('a broadcast that was planned for narrow rows spills when a later job needs them whole', async () => {
  const joined = visits().leftOuterJoin(users());
  expect(await joined.count()).toBe(2 * USERS);
  expect(await noteLengths(joined)).toBe(USERS * NOTE + USERS);
  expect(await joined.explain()).toContain('broadcast hash join');
});

test('one that was asked for fails then', async () => {
  const joined = visits().leftOuterJoin(users(), { strategy: 'broadcast' });
  expect(await joined.count()).toBe(2 * USERS);
  expect((await rejection(noteLengths(joined))).code).toBe('RESULT_TOO_LARGE');
});

test('a streamed value keeps the fields that it has, lacks or inherits', async () => {
  const values = [{ a: 1, b: 2 }, { a: 3 }, { a: undefined, b: 4 }, null, 'text', [5], new Map([[6, 7]])];
  const read = ([, [value]]) => `${{ b: 'default', ...(value?.a ? value : {}) }.b}${value?.length} ${value?.size}`;
  const fields = ([, [value]]) => ({ b: 'default', ...value }).b;
  const pairs = values.map((value) => [0, value]);
  const joined = ctx.parallelize(pairs, 1).leftOuterJoin(ctx.parallelize([[0, 0]]));
  for (const fn of [read, fields]) {
    expect(await joined.map(fn).collect()).toEqual(values.map((value) => fn([0, [value]])));
  }
});
