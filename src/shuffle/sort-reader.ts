import { inTurns, type ReadRows } from './batch-scanner.js';
import { mergeSorted, type Pair } from './merge-sorted.js';
import { readPlain } from './plain-reader.js';
import { type Bucket, RunReader } from './run-reader.js';
import { RunWriter } from './run-writer.js';
import { SortBuffer } from './sort-buffer.js';
import { comparator, type SortOrder } from './sort-order.js';
import type { Workspace } from './workspace.js';

/** How many sorted files one merge reads. More are merged in several passes. */
const FAN_IN = 32;

/** Sorts each bucket in turn, stably. One that does not fit is sorted in pieces, which are then merged. */
export async function* readSorted(
  buckets: readonly Bucket[],
  order: SortOrder,
  workspace: Workspace,
): AsyncIterable<ReadRows> {
  const buffer = new SortBuffer(workspace.limits.operator);
  const reservation = workspace.reserve();
  // All the files of a merge are open at once, so their blocks are small.
  const blockBytes = Math.max(4096, Math.floor(workspace.limits.operator / FAN_IN / 8));
  const limits = { ...workspace.limits, writeBuffer: blockBytes, maxBytesInFlight: blockBytes };
  const fileSpace: Workspace = { ...workspace, limits };
  const merge = async function* (files: RunReader[]): AsyncIterable<Pair[]> {
    const sources = files.map((file) => readPlain(file.buckets[0], 'pairs') as AsyncIterable<Pair[]>);
    yield* mergeSorted(sources, comparator(order));
    await Promise.all(files.map((file) => file.drop()));
  };

  for (const bucket of buckets) {
    let files: RunReader[] = [];
    for await (const segments of bucket.fetches()) {
      for (const { decoder, count } of segments) {
        for (let left = buffer.read(decoder, count); left > 0; left = buffer.read(decoder, left)) {
          reservation.set(buffer.bytes);
          files.push(await writeFile(buffer.sorted(order), fileSpace));
        }
      }
    }
    reservation.set(buffer.bytes);
    if (files.length === 0) {
      yield* inTurns(buffer.sorted(order));
      continue;
    }
    files.push(await writeFile(buffer.sorted(order), fileSpace));
    while (files.length > FAN_IN) {
      const merged: RunReader[] = [];
      for (let i = 0; i < files.length; i += FAN_IN) {
        merged.push(await writeFile(merge(files.slice(i, i + FAN_IN)), fileSpace));
      }
      files = merged;
    }
    yield* merge(files);
  }
  reservation.set(0);
}

async function writeFile(batches: Iterable<Pair[]> | AsyncIterable<Pair[]>, workspace: Workspace): Promise<RunReader> {
  const writer = new RunWriter(1, workspace);
  for await (const batch of batches) {
    for (const pair of batch) if (writer.addPair(0, pair[0], pair[1])) await writer.flush();
  }
  return new RunReader(await writer.finish(), 1, workspace);
}
