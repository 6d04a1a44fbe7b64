import { KeyBuffer } from '../codec/key-buffer.js';
import { type Sides, splitSides } from './bucket-split.js';
import { GroupTable } from './group-table.js';
import { KeyTable } from './key-table.js';
import { keyTooLarge } from './refusals.js';
import { type Bucket, segmentsOf } from './run-reader.js';
import { BATCH_BYTES, BATCH_ROWS, type Workspace } from './workspace.js';

/** A key and its values on each side. */
export type Group = [key: unknown, sides: unknown[][]];

/** A key whose values do not fit in memory. They can be read until the next item is asked for. */
export interface LargeGroup {
  readonly key: unknown;
  readonly counts: readonly number[];
  values(side: number): AsyncIterable<unknown[]>;
}

/** Gives batches of whole groups, and each key that is larger than `limit` by itself. */
export async function* readGroups(
  parts: Iterable<Sides> | AsyncIterable<Sides>,
  limit: number,
  workspace: Workspace,
): AsyncIterable<Group[] | LargeGroup> {
  let table: GroupTable | undefined;
  for await (const sides of parts) {
    const { buckets, only } = sides;
    table ??= new GroupTable(buckets.length, workspace);
    let fits = true;
    for (let side = 0; fits && side < buckets.length; side++) {
      fits = await table.load(buckets[side], side, only ? limit : workspace.limits.operator);
    }
    if (fits) {
      yield* wholeGroups(table);
      table.clear();
      continue;
    }
    const hot = table.hottest();
    table.close();
    if (only) {
      const counts = buckets.map((bucket) => bucket.count);
      yield { key: only.key, counts, values: (side) => readValues(buckets[side], workspace) };
    } else {
      yield* readGroups(splitSides(sides, hot, workspace), limit, workspace);
    }
  }
  table?.close();
}

/** As `readGroups`, where every group must be whole. */
export async function* readWholeGroups(parts: Iterable<Sides>, workspace: Workspace): AsyncIterable<Group[]> {
  for await (const item of readGroups(parts, workspace.limits.group, workspace)) {
    if (!Array.isArray(item)) throw keyTooLarge(item.key, workspace.limits.group);
    yield item;
  }
}

function* wholeGroups(table: GroupTable): Iterable<Group[]> {
  const { keys, key, sides } = table;
  const batchRows = Math.ceil(Math.min(BATCH_ROWS, (BATCH_BYTES * keys.size) / table.bytes));
  for (let index = 0, entry = KeyTable.FIRST; index < keys.size; ) {
    const batch: Group[] = [];
    for (const end = Math.min(keys.size, index + batchRows); index < end; index++) {
      entry = keys.load(entry, key);
      const lists: unknown[][] = [];
      for (let side = 0; side < sides; side++) lists.push(table.list(index, side));
      batch.push([key.get(), lists]);
    }
    yield batch;
  }
}

async function* readValues(bucket: Bucket, workspace: Workspace): AsyncIterable<unknown[]> {
  const key = new KeyBuffer(workspace.classes);
  for await (const { decoder, count } of segmentsOf(bucket)) {
    for (let left = count; left > 0; ) {
      const batch: unknown[] = [];
      for (const end = decoder.pos + BATCH_BYTES; left > 0 && batch.length < BATCH_ROWS && decoder.pos < end; left--) {
        decoder.pos = key.read(decoder.view, decoder.pos);
        batch.push(decoder.read());
      }
      yield batch;
    }
  }
}
