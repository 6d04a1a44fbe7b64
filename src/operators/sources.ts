import type { Class } from '../codec/classes.js';
import { encodeRows, RowBlockWriter } from '../codec/rows.js';
import { sizeOf } from '../codec/size.js';
import { MillraceError } from '../errors.js';
import { batchesOf } from '../executor/batches.js';
import { isThenable } from '../executor/thenable.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import type { FeedCursor } from '../scheduler/step.js';
import { BATCH_BYTES } from '../shuffle/workspace.js';
import { slice } from './elements.js';
import { type HeldSource, holdSource } from './pushing-sources.js';

/** How long an action waits for a source to close. An async generator cannot while it awaits something. */
const CLOSE_MS = 100;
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

/** One partition that is read from the driver as it is needed. */
export function from(given: RowSource<unknown> | (() => unknown), classes: readonly Class[]): PlanNode {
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
    return readSource(typeof given === 'function' ? () => fresh(given) : () => held, classes);
  };
  const source = { streaming: true, finite: isCollection || typeof given === 'string', oneShot, open };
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

/** Rows, and a way to stop them even while one is being waited for. */
export function openSource(source: unknown): { iterator: Iterator<unknown> | AsyncIterator<unknown>; stop(): unknown } {
  const rows = Object(source) as Partial<ReadableStream & Iterable<unknown> & { destroy(): void }>;
  if (rows.getReader) {
    const reader = rows.getReader();
    return { iterator: { next: () => reader.read() as Promise<IteratorResult<unknown>> }, stop: () => reader.cancel() };
  }
  const iterator = rows[Symbol.asyncIterator]?.() ?? rows[Symbol.iterator]?.();
  if (!iterator) throw new MillraceError('INVALID_ARGUMENT', 'The source must be an iterable or a ReadableStream.');
  return { iterator, stop: () => Promise.all([iterator.return?.(), rows.destroy?.()]) };
}

/** Stops a source, waiting only briefly for it. */
export async function stopSource(opened: { stop(): unknown }): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise((resolve) => {
    timer = setTimeout(resolve, CLOSE_MS);
  });
  await Promise.race([(async () => opened.stop())().catch(() => {}), late]);
  clearTimeout(timer);
}

function readSource(make: () => HeldSource | Promise<HeldSource>, classes: readonly Class[]): FeedCursor {
  const writer = new RowBlockWriter(classes);
  let held: HeldSource | undefined;
  let opened: ReturnType<typeof openSource> | undefined;
  let state: 'open' | 'ended' | 'closed' = 'open';
  // Rows are encoded as they arrive, since a source may reuse one object or buffer for all of them.
  const encode = (next: IteratorResult<unknown>): IteratorResult<unknown> | PromiseLike<IteratorResult<unknown>> => {
    if (next.done) state = 'ended';
    else if (isThenable(next.value)) return next.value.then((value) => encode({ value }));
    else writer.add(next.value);
    return next;
  };
  const batches = batchesOf(
    async () => {
      held = await make();
      opened = openSource(held.rows);
      if (state === 'closed') await stopSource(opened);
      const { iterator } = opened;
      const next = () => {
        if (state !== 'open') return { done: true };
        const pending = iterator.next();
        return isThenable(pending) ? (pending as Promise<IteratorResult<unknown>>).then(encode) : encode(pending);
      };
      return { [Symbol.asyncIterator]: () => ({ next }) };
    },
    () => undefined,
  )[Symbol.asyncIterator]();
  return {
    missed: () => held?.missed,
    async next() {
      const { done = false } = await batches.next();
      return { bytes: writer.count > 0 ? writer.finish() : undefined, done };
    },
    async close() {
      if (state !== 'open') return;
      state = 'closed';
      batches.return?.().catch(() => {});
      if (opened) await stopSource(opened);
    },
  };
}
