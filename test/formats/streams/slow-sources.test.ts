import { Gzip } from 'fflate';
import { expect, test } from 'vitest';
import { reader as csv } from '../../../src/formats/csv/reader.js';
import { reader as json } from '../../../src/formats/json/reader.js';
import { countLineEnds } from '../../../src/formats/text/line-ends.js';
import { reader as text } from '../../../src/formats/text/reader.js';
import { utf8 } from '../text-harness.js';
import { type AnyReader, asFile, asStream } from './stream-harness.js';

/** Each chunk comes only once the one before has been read as a block, so a stream that holds rows back never ends. */
function inStep(reader: AnyReader, chunks: readonly unknown[], options = {}) {
  let onward = () => {};
  async function* source() {
    for (const chunk of chunks) {
      const read = new Promise<void>((resolve) => {
        onward = resolve;
      });
      yield chunk;
      await read;
    }
  }
  return asStream(reader, source(), options, { onBlock: () => onward() });
}

test.concurrent.each<[string, AnyReader, string[], object?]>([
  ['lines', text, ['a\n', 'b\nc', '\n']],
  ['CSV', csv, ['a,b\n1,2\n', '3,"x\ny"\n4', ',5\n']],
  ['CSV with a footer', csv, ['a,b\n1,2\n3,4\n', '5,6\n', 'The end\n'], { skipFooter: 1 }],
  ['CSV with totals', csv, ['a,b\nx,2\n', 'Total,2\n']],
  ['CSV whose decimal mark shows late', csv, ['a;b\nx;2\n', 'y;2,5\n', 'z;1.000,5\n'], { schema: { b: 'number' } }],
  ['JSON Lines', json, ['{"a":1}\n', '{"a":2}\n{', '"a":3}\n']],
  ['lines of arrays', json, ['[1]\n[2]\n', '[3]\n']],
  ['an array', json, ['[{"a":1}', ',{"a":2}', ']']],
  ['an array that is cut short', json, ['[\n{"a":1},\n', '{"a":2}\n']],
  ['indented values', json, ['{\n  "a": 1\n}', '\n{\n  "a": 2\n}\n']],
  ['a path', json, ['{"x":"é', '","items":[{}', ',{}]', '}'], { path: 'items' }],
])('%s: rows do not wait for later ones', async (_, reader, chunks, options = {}) => {
  const whole = utf8(chunks.join(''));
  expect(await inStep(reader, chunks.map(utf8), options)).toEqual(await asFile(reader, whole, options));
});

test.concurrent('nor do those of gzip that is flushed', async () => {
  const chunks: Uint8Array[] = [];
  const gzip = new Gzip((chunk) => void chunks.push(chunk));
  gzip.push(utf8('a\n'));
  gzip.flush();
  gzip.push(utf8('b\n'), true);
  expect(chunks.length).toBe(2);
  expect((await inStep(text, chunks)).rows).toEqual(['a', 'b']);
});

test.concurrent.each<[string[], object, string]>([
  [['a\tb\nx\t1.234\n', 'y\t2,5\nz\t3,5\n'], { schema: { b: 'number' } }, 'decimal'],
  [['Sales in May\nUp north\n', `a;b\n${'1;2\n'.repeat(30)}`], {}, 'delimiter'],
])('it fails if later rows show that the first were misread: %j', async (chunks, options, remedy) => {
  const { error } = await inStep(csv, chunks, options);
  expect(error?.code).toBe('AMBIGUOUS_INPUT');
  expect(error?.message).toContain(`Pass \`${remedy}\``);
});

test('line ends are counted at any alignment', () => {
  const bytes = utf8('\n\r\n\ré\x0b\x8a\n\n'.repeat(400));
  for (let start = 0; start < 12; start++) {
    for (const part of [bytes.subarray(start), bytes.subarray(start, start + 2)]) {
      expect(countLineEnds(part)).toBe(String.fromCharCode(...part).split(/\r\n?|\n/).length - 1);
    }
  }
});
