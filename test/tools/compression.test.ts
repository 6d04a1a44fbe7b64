import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { storedFrame } from '../../src/io/compression/zstd-writer/index.js';
import { COMPRESSORS, DECODERS, pack, unpackZstd } from '../formats/compression/packing.js';

const content = Buffer.from(
  Array.from({ length: 90_000 }, (_, n) => `${n},${(n * 7919) % 10_007},row\n`).join('') + 'a'.repeat(400_000),
);
const run = (command: string, flags: string, input: Uint8Array) =>
  execFileSync(command, flags.split(' '), { input, maxBuffer: 2 ** 26 });

test.each(COMPRESSORS)('the %s command unpacks what we pack', async (command, compressor) => {
  for (const length of [0, 1, 31, 45, 2 ** 20, content.length]) {
    const plain = content.subarray(0, length);
    expect(run(command, '-dc', await pack(compressor, plain, 300_000)).equals(plain)).toBe(true);
  }
});

test('the zstd command unpacks stored frames', () => {
  for (const plain of [0, 1, 2 ** 17, content.length].map((length) => content.subarray(0, length))) {
    expect(run('zstd', '-dc', storedFrame(plain)).equals(plain)).toBe(true);
  }
});

describe.each(DECODERS)('the %s decoder', (_, decoder) => {
  const ways = [
    'zstd -c',
    'zstd -c --fast=5 --no-check',
    'zstd -c -12 --long=25',
    `zstd -c --stream-size=${content.length}`,
    'pzstd -c -1',
  ];
  test.each(ways)('unpacks what `%s` packs', async (way) => {
    const [command, ...flags] = way.split(' ');
    expect(content.equals(await unpackZstd(run(command, flags.join(' '), content), decoder))).toBe(true);
  });
});
