import { expect, test } from 'vitest';
import { suiteContext } from '../../support/contexts.js';

const ctx = suiteContext({ warnings: 'silent' });

async function read(text: string, options = {}) {
  const rows = await ctx.json(new File([text], 'rows.json'), options).collect();
  return { rows, told: ctx.jobs.at(-1).warnings.map(({ message }) => message) };
}

test.each([1, 3])('doubled backslashes that leave valid JSON are warned of, in %i partitions', async (partitions) => {
  const line = `${String.raw`{"a":"x\\ny"}`}\n`;
  const dump = line.repeat(9);
  expect((await read(dump, { partitions })).told).toEqual([expect.stringContaining(String.raw`{ escape: '\\' }`)]);
  expect(await read(dump, { partitions, escape: '\\' })).toEqual({ rows: Array(9).fill({ a: 'x\ny' }), told: [] });
  expect(await read(dump, { partitions, escape: false })).toEqual({ rows: Array(9).fill({ a: 'x\\ny' }), told: [] });
});

test.each(['C:\\temp\\new', '\\\\server\\files', '\\d+\\t', 'print("a\\n")', 'a\\n\n', '{"a":"x\\ny"}', 'plain'])(
  'ordinary JSON with %j is not',
  async (a) => {
    expect(await read(`${JSON.stringify({ a })}\n`.repeat(2))).toEqual({ rows: [{ a }, { a }], told: [] });
  },
);

test.each([
  [String.raw`{"a":"\\""}`, 'escape'],
  ['\x1e{"a":1}', 'record separator'],
  ['{"a":1},', 'Remove the comma'],
])('the message for %j names its cause, and does not offer to skip every row', async (line, words) => {
  const file = new File([`${line}\n${line}\n`], 'rows.jsonl');
  const { message } = await ctx
    .json(file)
    .count()
    .catch((error) => error);
  expect(message).toContain(words);
  expect(message).not.toContain('skip');
  expect(await ctx.json(file, { onError: 'skip' }).count()).toBe(0);
});
