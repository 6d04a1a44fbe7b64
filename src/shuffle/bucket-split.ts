import { KeyBuffer } from '../codec/key-buffer.js';
import { KeyTable } from './key-table.js';
import { SPLIT_BUCKETS, splitRouter } from './routing.js';
import { type Bucket, RunReader, type Segment, segmentsOf } from './run-reader.js';
import { RunWriter } from './run-writer.js';
import type { Workspace } from './workspace.js';

/** The same bucket of each side of a cogroup or join. */
export interface Sides {
  readonly buckets: readonly Bucket[];
  readonly depth: number;
  /** Set when all records have this one key, so that splitting cannot help. */
  readonly only?: { readonly key: unknown };
}

export function alignSides(readers: readonly RunReader[], depth: number): Sides[] {
  return readers[0].buckets.map((_, index) => ({ buckets: readers.map((reader) => reader.buckets[index]), depth }));
}

/** Splits keyed buckets that do not fit. The `hot` key gets a bucket of its own, so it is rewritten only once. */
export async function* splitSides(sides: Sides, hot: KeyTable, workspace: Workspace): AsyncIterable<Sides> {
  const key = new KeyBuffer(workspace.classes);
  const route = splitRouter(sides.depth);
  const readers: RunReader[] = [];
  for (const bucket of sides.buckets) {
    const writer = new RunWriter(SPLIT_BUCKETS + 1, workspace);
    for await (const { decoder, count } of segmentsOf(bucket)) {
      for (let i = 0; i < count; i++) {
        decoder.pos = key.read(decoder.view, decoder.pos);
        const target = hot.find(key) < 0 ? route.bucketOf(key) : SPLIT_BUCKETS;
        if (writer.addKeyed(target, key, decoder.read())) await writer.flush();
      }
    }
    readers.push(new RunReader(await writer.finish(), SPLIT_BUCKETS + 1, workspace));
  }
  const parts = alignSides(readers, sides.depth + 1);
  yield* parts.slice(0, SPLIT_BUCKETS);
  hot.load(KeyTable.FIRST, key);
  yield { ...parts[SPLIT_BUCKETS], only: { key: key.get() } };
  await Promise.all(readers.map((reader) => reader.drop()));
}

/** One of `of` consecutive, equal parts of a keyed bucket, so that several tasks can share a hot key. */
export function stripe(bucket: Bucket, index: number, of: number, workspace: Workspace): Bucket {
  const start = Math.floor((bucket.count * index) / of);
  const end = Math.floor((bucket.count * (index + 1)) / of);
  const key = new KeyBuffer(workspace.classes);
  async function* fetches(): AsyncIterable<Iterable<Segment>> {
    let seen = 0;
    for await (const { decoder, count } of segmentsOf(bucket)) {
      const skip = Math.max(0, start - seen);
      const take = Math.min(count, end - seen) - skip;
      if (take > 0) {
        for (let i = 0; i < skip; i++) {
          decoder.pos = key.read(decoder.view, decoder.pos);
          decoder.skip();
        }
        yield [{ decoder, count: take }];
      }
      seen += count;
      if (seen >= end) return;
    }
  }
  return { bytes: bucket.bytes / of, count: end - start, fetches };
}
