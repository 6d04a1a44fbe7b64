// A partitioned save with few directories, where each task writes to all of them at once and nothing is shuffled.

import { isBatch, valueIn } from '../../columns/batch-rows.js';
import type { Column, ColumnBatch } from '../../columns/column.js';
import type { PartChunk } from '../format.js';
import type { Router } from './routing.js';

/** Thrown by a task that has met more directories than it may have files open. */
export const TOO_MANY = new Error('The rows go to too many directories to write them all at once.');

/** `rows` has the input in chunks of one path each. `files` hands those same chunks to a `write` for each path. */
export function fanOut(input: AsyncIterable<PartChunk>, router: Router, limit: number) {
  /** The path of each chunk that has been given out and not yet come back. */
  const paths: string[] = [];
  const seen = new Set<string>();

  async function* rows(): AsyncGenerator<PartChunk> {
    for await (const chunk of input) {
      const pathAt = isBatch(chunk) ? batchPaths(chunk, router) : (at: number) => router.pathOf(chunk[at]);
      const groups = new Map<string, number[]>();
      for (let at = 0, count = isBatch(chunk) ? chunk.rows : chunk.length; at < count; at++) {
        const path = pathAt(at);
        const group = groups.get(path);
        if (group) group.push(at);
        else if (seen.add(path).size > limit) throw TOO_MANY;
        else groups.set(path, [at]);
      }
      for (const [path, indexes] of groups) {
        paths.push(path);
        yield isBatch(chunk) ? picked(chunk, indexes, router) : indexes.map((at) => router.strip(chunk[at]));
      }
    }
  }

  async function files<T>(
    chunks: AsyncIterable<PartChunk>,
    write: (path: string, chunks: AsyncIterable<PartChunk>) => Promise<T>,
  ): Promise<T[]> {
    const open = new Map<string, Feed<T>>();
    try {
      for await (const chunk of chunks) {
        const path = paths.shift() as string;
        const feed = open.get(path) ?? new Feed((own) => write(path, own));
        open.set(path, feed);
        await feed.give(chunk);
      }
      const written: T[] = [];
      for (const feed of open.values()) written.push(await feed.end());
      return written;
    } catch (error) {
      await Promise.allSettled(Array.from(open.values(), (feed) => feed.end({ error })));
      throw error;
    }
  }

  return { rows: rows(), files };
}

/** Pushes chunks to a writer that pulls them. */
class Feed<T> {
  private readonly done: Promise<T>;
  private message = deferred<PartChunk | undefined>();
  private taken = deferred<void>();

  constructor(write: (chunks: AsyncIterable<PartChunk>) => Promise<T>) {
    this.done = write(this.chunks());
    this.done.catch((error) => this.taken.reject(error));
  }

  /** Resolves once the writer is done with the chunk. */
  async give(chunk: PartChunk): Promise<void> {
    this.message.resolve(chunk);
    await this.taken.promise;
    this.taken = deferred();
  }

  end(failure?: { readonly error: unknown }): Promise<T> {
    if (failure) this.message.reject(failure.error);
    else this.message.resolve(undefined);
    return this.done;
  }

  private async *chunks(): AsyncGenerator<PartChunk> {
    for (let chunk = await this.message.promise; chunk; chunk = await this.message.promise) {
      this.message = deferred();
      yield chunk;
      this.taken.resolve();
    }
  }
}

function deferred<T>() {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...settlers) => {
    [resolve, reject] = settlers;
  });
  // Nobody may be waiting by the time that it fails.
  promise.catch(() => {});
  return { promise, resolve, reject };
}

function batchPaths({ names, columns }: ColumnBatch, router: Router): (row: number) => string {
  const getters = router.columns.map((name): ((row: number) => unknown) => {
    const column = columns[names.indexOf(name)] as Column | undefined;
    if (!column) return () => undefined;
    const codes = column.type === 'string' && column.codes;
    if (!codes) return (row) => valueIn(column, row);
    const texts: unknown[] = [];
    return (row) => {
      if (column.nulls?.[row]) return null;
      texts[codes[row]] ??= valueIn(column, row);
      return texts[codes[row]];
    };
  });
  const values: unknown[] = [];
  return (row) => {
    for (let at = 0; at < getters.length; at++) values[at] = getters[at](row);
    return router.pathFor(values);
  };
}

function picked({ names, columns }: ColumnBatch, rows: readonly number[], router: Router): ColumnBatch {
  const kept = router.keptOf(names);
  return {
    rows: rows.length,
    names: kept,
    columns: kept.map((name) => pickedColumn(columns[names.indexOf(name)], rows)),
  };
}

function pickedColumn(column: Column, rows: readonly number[]): Column {
  const nulls = column.nulls && pick(column.nulls, rows);
  if (column.type !== 'string') return { type: column.type, nulls, values: pick(column.values, rows) } as Column;
  if (column.codes) return { ...column, nulls, codes: pick(column.codes, rows) };
  const offsets = new Int32Array(rows.length + 1);
  const from = column.offsets;
  for (let at = 0; at < rows.length; at++) {
    offsets[at + 1] = offsets[at] + (nulls?.[at] ? 0 : from[rows[at] + 1] - from[rows[at]]);
  }
  const [source, bytes] = [column.bytes, new Uint8Array(offsets[rows.length])];
  for (let at = 0; at < rows.length; at++) {
    // Most strings are too short for `set` to pay for its view.
    for (let to = offsets[at], end = offsets[at + 1], k = from[rows[at]]; to < end; ) bytes[to++] = source[k++];
  }
  return { type: 'string', nulls, bytes, offsets, codes: undefined };
}

function pick<Values extends Uint8Array | Int32Array | Float64Array | BigInt64Array>(
  values: Values,
  rows: readonly number[],
): Values {
  const result = new (values.constructor as new (length: number) => Values)(rows.length);
  for (let at = 0; at < rows.length; at++) result[at] = values[rows[at]];
  return result;
}
