import fc from 'fast-check';
import type { ByteSource } from '../../src/io/bytes.js';
import { expectBytes } from '../storage/store-contract.js';

export async function drain(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const copies: Uint8Array<ArrayBuffer>[] = [];
  for await (const chunk of chunks) copies.push(new Uint8Array(chunk));
  return new Uint8Array(await new Blob(copies).arrayBuffer());
}

/** Checks ranges and streams of `source` against `content`, and closes it. */
export async function expectContent(source: ByteSource, content: Uint8Array): Promise<void> {
  const offset = fc.oneof(fc.nat(content.length), fc.constantFrom(0, content.length, content.length + 9));
  const property = fc.asyncProperty(offset, offset, async (a, b) => {
    const [start, end] = [Math.min(a, b), Math.max(a, b)];
    const [range, rest] = await Promise.all([source.read(start, end), drain(source.stream(start))]);
    expectBytes(range, content.subarray(start, end));
    expectBytes(rest, content.subarray(start));
  });
  await fc.assert(property, { seed: 1, numRuns: 8, endOnFailure: true, examples: [[0, content.length]] });
  await source.close();
}
