// Object files hold LZ4 blocks, so ours must be true to the format, and not only to our own decoder.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ensurePythonEnv } from '../../scripts/python-env.mjs';
import { compress, decompress } from '../../src/codec/compress.js';
import { encodeRows } from '../../src/codec/rows.js';
import { ROOT } from '../support/commands.js';

const HEADER = 5;
const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');

function askReference(cases: [original: Uint8Array, block: Uint8Array | undefined][]): Buffer[][] {
  const input = JSON.stringify(cases.map((both) => both.map((bytes) => bytes && base64(bytes))));
  const options = { input, encoding: 'utf8', maxBuffer: 1 << 28, stdio: 'pipe' } as const;
  const output = execFileSync(join(ensurePythonEnv(), 'python'), [join(ROOT, 'test/spark/lz4_peer.py')], options);
  return JSON.parse(output).map((texts: string[]) => texts.map((text) => Buffer.from(text, 'base64')));
}

const noise = (length: number) =>
  Buffer.from(fc.sample(fc.nat(255), { seed: length, numRuns: length, unbiased: true }));
const repeated = (piece: Uint8Array, times: number) => Buffer.concat(Array(times).fill(piece));
const pieces = fc.oneof(
  fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 600, size: 'max' }), fc.integer({ min: 1, max: 4 })),
  fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 6 }), fc.integer({ min: 1, max: 600 })),
);
const inputs: Uint8Array[] = [
  // Every length around those at which a match's or a literal's count takes another byte, and the rules for the end.
  ...Array.from({ length: 600 }, (_, length) => Buffer.alloc(length + 1, 7)),
  ...Array.from({ length: 600 }, (_, length) => Buffer.concat([repeated(noise(length + 1), 2), Buffer.alloc(40)])),
  // A repeat just within and just beyond the reach of an offset.
  ...[65_534, 65_535, 65_536].map((gap) => Buffer.concat([noise(99), Buffer.alloc(gap - 99), noise(99)])),
  ...fc
    .sample(fc.array(pieces, { minLength: 1, maxLength: 8 }), { seed: 4, numRuns: 500 })
    .map((all) => Buffer.concat(all.map(([piece, times]) => repeated(piece, times)))),
  readFileSync(join(ROOT, 'node_modules/vega-datasets/data/airports.csv')),
  encodeRows(JSON.parse(readFileSync(join(ROOT, 'node_modules/vega-datasets/data/movies.json'), 'utf8')), []),
];

test('the reference library reads our blocks, and we read its fast and its thorough ones', () => {
  const blocks = inputs.map(compress).map((frame) => (frame[0] === 1 ? frame.subarray(HEADER) : undefined));
  expect(blocks.filter(Boolean).length).toBeGreaterThan(0.9 * inputs.length);
  const answers = askReference(inputs.map((bytes, index) => [bytes, blocks[index]]));
  for (const [index, [unpacked, ...theirs]] of answers.entries()) {
    expect(unpacked.equals(inputs[index]), `our block ${index}`).toBe(true);
    for (const block of theirs) {
      const frame = Buffer.concat([Buffer.alloc(HEADER, 1), block]);
      frame.writeUInt32LE(inputs[index].length, 1);
      expect(unpacked.equals(decompress(frame)), `its block ${index}`).toBe(true);
    }
  }
});

test('that library refuses a block which breaks the rules for the end', () => {
  // One literal, a match of 36, and then three literals where the format wants five.
  const block = Uint8Array.of(0x1f, 7, 1, 0, 17, 0x30, 7, 7, 7);
  expect(() => askReference([[Buffer.alloc(40, 7), block]])).toThrow(/DecompressionError/);
});
