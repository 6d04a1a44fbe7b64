// However a stream's bytes arrive and wherever they are cut, it gives what the same bytes in a file give.

import fc from 'fast-check';
import { gzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { reader as csv } from '../../../src/formats/csv/reader.js';
import { reader as json } from '../../../src/formats/json/reader.js';
import { reader as text } from '../../../src/formats/text/reader.js';
import { concat } from '../../../src/io/concat.js';
import { latin1, utf8, utf16 } from '../text-harness.js';
import { type AnyReader, asFile, asStream, chunksOf } from './stream-harness.js';

const RUNS = { seed: 17, numRuns: 80 };
const oneOf = fc.constantFrom;
const maybe = <T>(...values: T[]) => fc.oneof({ arbitrary: oneOf(undefined), weight: 2 }, oneOf(...values));
const rarely = <T>(usual: fc.Arbitrary<T>, rare: fc.Arbitrary<T>) => fc.oneof({ arbitrary: usual, weight: 25 }, rare);
const several = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 40, size: 'max' });
const sizes = fc.array(oneOf(1, 2, 3, 7, 20, 50, 300, 5000), { minLength: 1, maxLength: 4 });
const lineEnd = oneOf('\n', '\n', '\r\n', '\r');

/** A zstd frame of raw blocks. */
function zstd(bytes: Uint8Array): Uint8Array {
  const header = (length: number, last: number) => Uint8Array.of((length << 3) | last, length >> 5, length >> 13);
  const blocks = [...chunksOf(bytes, [100])].map((_, at) => bytes.subarray(100 * at, 100 * at + 100));
  const body = blocks.flatMap((block) => [header(block.length, 0), block]);
  return concat([Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0, 0), ...body, header(0, 1)]);
}

const STORED: Record<string, (content: string) => [Uint8Array, object?]> = {
  plain: (content) => [utf8(content)],
  strings: (content) => [utf8(content)],
  marked: (content) => [utf8(`\ufeff${content}`)],
  utf16: (content) => [utf16(`\ufeff${content}`, true)],
  legacy: (content) => [latin1(content.replace(/[^\0-\xff]/g, '¤')), { encoding: 'windows-1252' }],
  replaced: (content) => [latin1(content.replace(/[^\0-\xff]/g, '¤')), { invalidBytes: 'replace' }],
  gzip: (content) => [gzipSync(utf8(content))],
  members: (content) => [concat([gzipSync(utf8(content).slice(0, 9)), gzipSync(utf8(content).slice(9))])],
  zstd: (content) => [zstd(utf8(content))],
};

function holds(reader: AnyReader, inputs: fc.Arbitrary<{ content: string; options: object }>, runs = RUNS) {
  const how = fc.record({ stored: oneOf(...Object.keys(STORED)), chunks: sizes, blocks: sizes, letters: fc.boolean() });
  let withRows = 0;
  const property = fc.asyncProperty(inputs, how, async (input, { stored, chunks, blocks, letters }) => {
    const [bytes, more] = STORED[stored](input.content);
    const options = JSON.parse(JSON.stringify({ ...input.options, ...more }));
    const isLong = bytes.length > 20_000;
    const scaled = (all: number[]) => all.map((size) => (isLong ? 500 + 9 * size : size));
    const source = chunksOf(stored === 'strings' ? input.content : bytes, scaled(chunks));
    const expected = await asFile(reader, bytes, options, letters);
    if (expected.rows?.length) withRows++;
    expect(await asStream(reader, source, options, { sizes: scaled(blocks), letters })).toEqual(expected);
  });
  return fc.assert(property, runs).then(() => expect(withRows).toBeGreaterThan(runs.numRuns / 4));
}

const word = oneOf('a', 'Åse', '😀 x', '', 'b c', '\ufeff', 'x\\y');

test('lines', () =>
  holds(
    text,
    fc.record({ content: several(fc.oneof(word, lineEnd)).map((parts) => parts.join('')), options: oneOf({}) }),
  ));

describe('CSV', () => {
  const quoted = oneOf('"a,b"', '"x\ny"', '"\r\n"', '"say ""hi"""', '""', '"\n1,2,3\n"');
  const row = rarely(
    fc.tuple(fc.nat(99), fc.oneof(word, quoted), oneOf('1.5', '2', '')).map((fields) => fields.join()),
    oneOf('', ',,', '1,2', '1,a,x', '# note "', 'id,name,v', '1,5" nail,2', '1,"a"b,2', '1,"a\\"b",3'),
  );
  const inputs = (copies: number) =>
    fc
      .record({
        title: rarely(oneOf(''), oneOf('Report\n\n', 'sep=,\n')),
        rows: several(row),
        end: lineEnd,
        tail: rarely(oneOf('', '\n'), oneOf('\n\n\n', '\nTotal,,9\n', '\n1,"open,2\n')),
        options: fc.record({
          schema: maybe({ id: 'number', v: 'number' }),
          onError: maybe('skip', 'skip'),
          skipFooter: maybe(1, 3),
          comment: maybe('#'),
          escape: maybe('\\'),
          missing: maybe('null'),
          blankRows: maybe('keep'),
          repeatedHeader: maybe('skip'),
        }),
      })
      .map(({ title, rows, end, tail, options }) => ({
        content: title + ['id,name,v', ...Array(copies).fill(rows).flat()].join(end) + tail,
        options,
      }));

  test('that is shorter than a head', () => holds(csv, inputs(1)));
  test('that is longer', () => holds(csv, inputs(300), { ...RUNS, numRuns: 5 }));
});

describe('JSON', () => {
  const value = oneOf<unknown>({ a: 1, b: 'é😀' }, { a: [1, { c: '"]}\\' }] }, { a: null }, [1, 2], 'x, y', 12, null);
  const inputs = (copies: number) =>
    fc
      .record({
        shape: oneOf('lines', 'array', 'values', 'joined', 'path', 'pages'),
        values: several(rarely<unknown>(value, oneOf(undefined))),
        indent: oneOf(0, 0, 2),
        end: lineEnd,
        damage: rarely(oneOf(0), fc.integer({ min: 1, max: 30 })),
        onError: maybe('skip', 'skip'),
      })
      .map(({ shape, values, indent, end, damage, onError }) => {
        const texts = (Array(copies).fill(values).flat() as unknown[]).map(
          (each) => JSON.stringify(each, null, shape === 'lines' ? 0 : indent) ?? '{"a":oops}',
        );
        const page = (items: string[]) => `{"n":"]\\"é","data":{"x":[[]],"items":[${items.join(',\n')}]},"z":{"y":1}}`;
        const content = {
          lines: () => texts.map((each) => `${each}\n`).join(''),
          array: () => `[${indent ? '\n' : ''}${texts.join(indent ? ',\n' : ',')}]\n`,
          values: () => `{\n  "a": 0\n}\n${texts.join('\n')}`,
          joined: () => `{"a":0}{"a":1}${texts.join(' ')}`,
          path: () => page(texts),
          pages: () => `${page(texts.slice(0, 3))}\n${page([])}\n${page(texts.slice(3))}\n`,
        }
          [shape]()
          .replaceAll('\n', end);
        const path = /^pa/.test(shape) ? 'data.items' : undefined;
        return { content: [...content].slice(0, -damage || undefined).join(''), options: { onError, path } };
      });

  test('that is shorter than a head', () => holds(json, inputs(1)));
  test('that is longer', () => holds(json, inputs(200), { ...RUNS, numRuns: 5 }));
});

test.each<[string, AnyReader, Uint8Array, object]>([
  ['no bytes as CSV', csv, utf8(''), {}],
  ['no bytes as JSON', json, utf8(''), {}],
  ['a header alone', csv, utf8('a,b'), {}],
  ['a web page', csv, utf8('<!DOCTYPE html><html>'), {}],
  ['a zip archive', text, latin1('PK\x03\x04....'), {}],
  ['gzip that is cut short', text, gzipSync(utf8('line\n'.repeat(999))).slice(0, -5), {}],
  ['zstd that is cut short', text, zstd(utf8('line\n'.repeat(99))).slice(0, -9), {}],
  ['a byte that is not UTF-8', csv, latin1(`a,b\n${'1,2\n'.repeat(20_000)}é,3\n`), {}],
  ['a line that is too long', text, utf8(`a\n${'x'.repeat(200_000)}\nb\n`), { maxRecordBytes: 100_000 }],
  ['an open quote', csv, utf8(`a,b\n${'1,2\n'.repeat(9999)}"${'x\n'.repeat(99_999)}`), { maxRecordBytes: 50_000 }],
  ['an item that is too long', json, utf8(`[1,\n"${'x'.repeat(900_000)}"]`), { maxRecordBytes: 600_000 }],
  ['a footer', csv, utf8(`a,b\n${'1,2\n'.repeat(30_000)}Generated by a tool\nPage 1\n`), {}],
  ["pandas's columns", json, utf8('{"a":{"0":1,"1":2}}'), { format: 'columns' }],
  ["pandas's columns, unasked", json, utf8('{"a":{"0":1,"1":2}}'), {}],
  ['doubled backslashes', json, utf8('{"a":"x\\\\ny"}\n'), {}],
  ['a path that leads nowhere', json, utf8('{"a":1,\n"b":2,\n"c":3}'), { path: 'd' }],
])('%s', async (_, reader, bytes, options) => {
  const sizes = bytes.length > 1000 ? [1 << 16] : [3];
  expect(await asStream(reader, chunksOf(bytes, sizes), options, { sizes })).toEqual(
    await asFile(reader, bytes, options),
  );
});
