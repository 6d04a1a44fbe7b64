import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reader as csv } from '../../../src/formats/csv/index.js';
import { reader as json } from '../../../src/formats/json/index.js';
import { reader as lines } from '../../../src/formats/text/index.js';
import { reader as whole } from '../../../src/formats/whole/index.js';
import { failure, gzip, latin1, read } from '../text-harness.js';

const REPLACE = { invalidBytes: 'replace' } as const;

test('invalid bytes are replaced and counted once, wherever chunks and partitions end', async () => {
  const pieces = {
    a: 'a',
    '\n': '\n',
    '\xc3\xa9': 'é',
    '\xef\xbf\xbd': '\ufffd',
    '\xff': '\ufffd',
    '\xe2\x82': '\ufffd',
  };
  const stored = fc.array(fc.constantFrom(...Object.keys(pieces)), { size: 'medium' });
  const check = fc.asyncProperty(
    stored,
    fc.integer({ min: 1, max: 4 }),
    fc.integer({ min: 1, max: 5 }),
    async (all, partitions, chunk) => {
      const { rows, counts } = await read(lines, latin1(`a${all.join('')}a`), REPLACE, { partitions, chunk });
      expect(rows.join('\n')).toBe(`a${all.map((piece) => pieces[piece]).join('')}a`);
      expect(counts.invalidBytes ?? 0).toBe(all.filter((piece) => piece === '\xff' || piece === '\xe2\x82').length);
    },
  );
  await fc.assert(check, { seed: 15 });
});

test('every text format takes the option that its error names', async () => {
  const cases = [
    [lines, 'a\xff\n', ['a\ufffd']],
    [whole, 'a\xff', [['data', 'a\ufffd']]],
    [json, '{"a":"\xff"}\n{"a":1}\n', [{ a: '\ufffd' }, { a: 1 }]],
    [
      csv,
      'a\xff,b\nx,1\ny,2\n',
      [
        { 'a\ufffd': 'x', b: '1' },
        { 'a\ufffd': 'y', b: '2' },
      ],
    ],
  ] as const;
  for (const [format, text, rows] of cases) {
    expect((await failure(read(format, latin1(text), {}))).message).toContain("{ invalidBytes: 'replace' }");
    expect((await read(format, latin1(text), REPLACE, { partitions: 3 })).rows).toEqual(rows);
    expect((await read(format, await gzip(latin1(text)), REPLACE)).counts).toEqual({ invalidBytes: 1 });
  }
  expect((await read(lines, latin1('\xff\xfea\0\0\xd8b\0'), REPLACE)).rows).toEqual(['a\ufffdb']);
});

test('a web page is text, but holds no records', async () => {
  const page = '<!DOCTYPE html>\n<html>\n';
  expect((await read(lines, page, {}, { partitions: 2 })).rows).toHaveLength(2);
  expect((await read(whole, page, {})).rows).toEqual([['data', page]]);
  expect((await read(csv, '<html>,1\n', { header: false })).rows).toEqual([{ _c0: '<html>', _c1: '1' }]);
  for (const format of [csv, json])
    expect((await failure(read(format, page, { onError: 'skip' }))).message).toContain('a web page');
});

test('a name counts only where the bytes are not text', async () => {
  expect((await read(lines, { 'a.snappy': 'a\n', 'b.zst': 'b\n' }, {})).rows).toEqual(['a', 'b']);
  expect((await failure(read(lines, { 'a.snappy': '\0\0\0\x02\0\0\0\x04\x02\x04a\n' }, REPLACE))).message).toContain(
    'snappy',
  );
});
