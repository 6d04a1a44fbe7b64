import fc from 'fast-check';
import type { Compressor } from '../../../src/io/compression/compressor.js';
import * as gzip from '../../../src/io/compression/gzip-writer/index.js';
import { type Decoder, plainDecoder, wasmDecoder } from '../../../src/io/compression/zstd-reader/decoders.js';
import { unzstdStream } from '../../../src/io/compression/zstd-reader/index.js';
import * as zstd from '../../../src/io/compression/zstd-writer/index.js';
import { concat } from '../../../src/io/concat.js';

export const COMPRESSORS = Object.entries({ gzip, zstd });
export const DECODERS = Object.entries({ WebAssembly: wasmDecoder, plain: plainDecoder });

/** Writes through one buffer that is used again, as writers do. */
export async function pack(compressor: Compressor, bytes: Uint8Array, step = 1000): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  const sink = await compressor.compressing({ write: async (part) => void parts.push(part.slice()) });
  const buffer = new Uint8Array(step);
  for (let at = 0; at < bytes.length; at += step) {
    buffer.set(bytes.subarray(at, at + step));
    await sink.write(buffer.subarray(0, bytes.length - at));
    buffer.fill(0);
  }
  await sink.finish();
  return concat(parts);
}

export async function unpackZstd(bytes: Uint8Array, make: () => Promise<Decoder | undefined>): Promise<Uint8Array> {
  const decoder = await make();
  if (!decoder) throw new Error('The decoder did not start');
  async function* chunks() {
    yield bytes;
  }
  const parts: Uint8Array[] = [];
  for await (const part of unzstdStream(chunks(), 'data', 2 ** 27, decoder)) parts.push(part.slice());
  return concat(parts);
}

/** `bytes` with a few bytes changed, dropped or added, or its end cut off. The first `spared` stay. */
export function damage(bytes: Uint8Array, spared = 0): fc.Arbitrary<Uint8Array> {
  const edit = fc.tuple(
    fc.noBias(fc.integer({ min: spared, max: bytes.length - 1 })),
    fc.constantFrom(0, 1, 1, 1, 1, 9, bytes.length),
    fc.uint8Array({ maxLength: 2 }),
  );
  return fc
    .array(edit, { minLength: 1, maxLength: 2 })
    .map((edits) =>
      edits.reduce(
        (now, [at, dropped, added]) => concat([now.subarray(0, at), added, now.subarray(at + dropped)]),
        bytes,
      ),
    );
}
