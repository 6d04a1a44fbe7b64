import type { Decoder } from '../codec/decoder.js';
import { type Bucket, segmentsOf } from './run-reader.js';
import { BATCH_BYTES, BATCH_ROWS } from './workspace.js';

/** A bucket's records as they were written, for shuffles that only move them. */
export async function* readPlain(bucket: Bucket, layout: 'pairs' | 'rows'): AsyncIterable<unknown[]> {
  for await (const { decoder, count } of segmentsOf(bucket)) {
    for (let left = count; left > 0; ) {
      const batch = readBatch(decoder, Math.min(left, BATCH_ROWS), layout === 'pairs');
      left -= batch.length;
      yield batch;
    }
  }
}

function readBatch(decoder: Decoder, count: number, pairs: boolean): unknown[] {
  const batch: unknown[] = [];
  const end = decoder.pos + BATCH_BYTES;
  while (batch.length < count && decoder.pos < end) {
    batch.push(pairs ? [decoder.read(), decoder.read()] : decoder.read());
  }
  return batch;
}
