import { expect, test } from 'vitest';
import { reader } from '../../../src/formats/whole/index.js';
import { failure, gzip, latin1, read, utf16 } from '../text-harness.js';

test('text is decoded and otherwise untouched', async () => {
  const files = { a: '\ufeffé\r\n', b: '', c: utf16('\ufeffwide', true), d: await gzip('packed') };
  const { rows, parts } = await read(reader, files, {}, { partitions: 2, chunk: 3 });
  expect(rows).toEqual(Object.entries({ a: 'é\r\n', b: '', c: 'wide', d: 'packed' }));
  expect(parts).toHaveLength(2);
  expect(await failure(read(reader, latin1('a\n\xe9'), {}))).toMatchObject({ code: 'AMBIGUOUS_INPUT', line: 2 });
});

test('bytes are given as stored', async () => {
  const bytes = await gzip('packed');
  expect((await read(reader, bytes, { binary: true })).rows).toEqual([['data', bytes]]);
});

test('a file larger than the budget is refused, also once unpacked', async () => {
  const large = 'x'.repeat(5000);
  for (const [content, binary] of [
    [large, true],
    [large, false],
    [await gzip(large), false],
  ] as const) {
    expect((await failure(read(reader, content, { binary }, { memory: 1000 }))).code).toBe('LIMIT_EXCEEDED');
  }
});
