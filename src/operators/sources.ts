import type { Class } from '../codec/classes.js';
import { encodeRows, RowBlockWriter } from '../codec/rows.js';
import { sizeOf } from '../codec/size.js';
import { MillraceError } from '../errors.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import type { FeedCursor } from '../scheduler/step.js';
import { BATCH_BYTES } from '../shuffle/workspace.js';
import { slice } from './elements.js';
import { type HeldSource, holdSource } from './pushing-sources.js';

/** So few bytes go with their tasks, which saves each a round trip. */
const SENT_WITH_TASK = 8192;

export type RowSource<T> = Iterable<T | PromiseLike<T>> | AsyncIterable<T> | ReadableStream<T>;

export function parallelize(rows: readonly unknown[], partitions: number, classes: readonly Class[]): PlanNode {
  const open = (partition: number): FeedCursor => {
    let [at, end] = slice(rows.length, partition, partitions);
    const writer = new RowBlockWriter(classes);
    return {
      async next() {
        while (at < end && writer.size < BATCH_BYTES) writer.add(rows[at++]);
        return { bytes: writer.count > 0 ? writer.finish() : undefined, done: at === end };
      },
      async close() {},
    };
  };
  const source = { streaming: false, oneShot: false, open };
  const bytes = sizeOf(rows) / 3;
  const param = (partition: number): Uint8Array | undefined => {
    try {
      return bytes <= SENT_WITH_TASK
        ? encodeRows(rows.slice(...slice(rows.length, partition, partitions)), classes)
        : undefined;
    } catch {
      // The task then asks for its rows, and fails as any other does.
      return undefined;
    }
  };
  return transform([], builtin('feed'), { count: () => partitions, source, param, bytes });
}

/** Rows that are encoded already, as some blocks for each partition. They can be read any number of times. */
export function encodedRows(partitions: readonly (readonly Uint8Array[])[]): PlanNode {
  // They go with their tasks, which would otherwise wait for a driver that is busy reading the next batch.
  const param = (partition: number) => partitions[partition];
  const bytes = partitions.flat().reduce((sum, block) => sum + block.length, 0);
  return transform([], builtin('feed'), { count: () => partitions.length, param, bytes });
}

/** One partition that is read from the driver as it is needed. */
export function from(
  given: RowSource<unknown> | (() => unknown),
  classes: readonly Class[],
  isParallel = false,
): PlanNode {
  const isCollection =
    Array.isArray(given) || given instanceof Set || given instanceof Map || ArrayBuffer.isView(given);
  const oneShot = typeof given !== 'function' && typeof given !== 'string' && !isCollection;
  const held = holdSource(given);
  const open = (): FeedCursor => {
    if (oneShot && spent.has(given as object)) {
      throw new MillraceError(
        'SOURCE_SPENT',
        'The source of from() was already read. Pass a function that returns a fresh one, as in from(() => source()), ' +
          'or persist() the dataset before its first action.',
      );
    }
    if (oneShot) spent.add(given as object);
    const hold = typeof given === 'function' ? () => fresh(given) : () => held;
    let feed: FeedCursor | undefined;
    const loading = import('./row-feed.js').then(({ rowFeed }) => (feed = rowFeed(hold, classes)));
    return {
      next: async (want) => (await loading).next(want),
      missed: () => feed?.missed?.(),
      close: () => loading.then((cursor) => cursor.close()).catch(() => {}),
    };
  };
  const finite = isCollection || typeof given === 'string';
  const source = { streaming: true, finite, oneShot, parallel: isParallel ? ('rows' as const) : undefined, open };
  return transform([], builtin('feed'), { count: () => 1, source });
}

const spent = new WeakSet<object>();

/** A function that hands out the same iterator again would give no rows, silently. */
async function fresh(make: () => unknown): Promise<HeldSource> {
  const source = (await make()) as { next?: unknown; getReader?: unknown; destroy?: unknown } | undefined;
  if (!(source?.next ?? source?.getReader ?? source?.destroy)) return holdSource(source);
  if (spent.has(source as object)) {
    throw new MillraceError('SOURCE_SPENT', 'The function given to from() returned a source that was already read.');
  }
  spent.add(source as object);
  return holdSource(source);
}
