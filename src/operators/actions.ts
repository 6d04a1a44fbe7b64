import { copyValue } from '../codec/copy.js';
import { droppedReaders, type Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { Reservoir } from '../executor/builtins/sampling.js';
import { seededRandom } from '../executor/random.js';
import type { Callback } from '../executor/transform.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { currentOrigin, withOrigin } from '../lineage/origin.js';
import { refusePromise } from '../shuffle/refusals.js';
import { sortedIndices } from '../shuffle/sort-keys.js';
import { element } from './elements.js';
import { mergeTree } from './tree.js';

/** A dataset as an action takes it. */
export interface Target {
  readonly engine: Engine;
  readonly node: PlanNode;
  readonly signal: AbortSignal | undefined;
}

/** The rows of `root`, by default the dataset itself. */
export function collect<T>({ engine, node, signal }: Target, root = node): Promise<T[]> {
  return engine.run({ root, signal }, (planner) => planner.rows<T>(root));
}

/** Runs `fn` over each partition, and gives `merge` the rows that come of it, within the same job. */
export function summarise<T, R>({ engine, node, signal }: Target, fn: Builtin, merge: (parts: T[]) => R): Promise<R> {
  const root = transform([node], fn, { divisible: isDivisible(fn) });
  return engine.run({ root, signal }, async (planner) => merge(await planner.rows<T>(root)));
}

/** A zero is used once for each partition, and a reservoir's draws go by it too. */
function isDivisible({ name, args }: Builtin): boolean {
  return name === 'fold' ? (args[1] as unknown[]).length === 0 : name !== 'reservoir';
}

export function count(target: Target): Promise<number> {
  return summarise(target, builtin('count'), (counts: number[]) => counts.reduce((sum, part) => sum + part, 0));
}

export function reduce<T>(target: Target, merge: Callback): Promise<T> {
  const { name } = currentOrigin();
  return summarise(target, builtin('fold', merge, []), (parts: T[]) => {
    if (parts.length === 0) throw emptyDataset(name);
    return parts.reduce((a, b) => refusePromise(merge(a, b)) as T);
  });
}

/** As in Spark, `zero` starts each partition, and also the merge of their results. */
export function aggregate<U>(target: Target, zero: U, add: Callback | Builtin, merge: Callback): Promise<U> {
  const start = copyValue(zero, target.engine.settings.classes);
  return summarise(target, builtin('fold', add, [start]), (parts: U[]) =>
    parts.reduce((a, b) => refusePromise(merge(a, b)) as U, start),
  );
}

/** With a zero in `seed` it aggregates, and with none it reduces. The last merge too is made in a worker. */
export async function foldTree<U>(
  target: Target,
  seed: U[],
  add: Callback,
  merge: Callback,
  depth: number,
): Promise<U> {
  const { name } = currentOrigin();
  const start = copyValue(seed, target.engine.settings.classes);
  const parts = transform([target.node], builtin('fold', add, start));
  return only(await collect<U>(target, mergeTree(parts, merge, start, depth)), name);
}

/** The row of an action that has no answer for an empty dataset. */
export function only<T>(rows: readonly T[], action: string): T {
  if (rows.length === 0) throw emptyDataset(action);
  return rows[0];
}

/** One pass takes `n` distinct rows in random order. Draws with replacement then either repeat one or take the next. */
export function takeSample<T>(target: Target, n: number, seed: number, withReplacement: boolean): Promise<T[]> {
  if (n === 0) return take(target, 0);
  return summarise(target, builtin('reservoir', seed, n), (parts: Reservoir[]) => {
    const drawn = parts.flatMap((part) => part.drawn).sort((a, b) => a[0] - b[0]);
    const rows = drawn.slice(0, n).map(([, row]) => row as T);
    if (!withReplacement || rows.length === 0) return rows;
    const total = parts.reduce((sum, part) => sum + part.count, 0);
    const random = seededRandom(seed, -1);
    let used = 0;
    return Array.from({ length: n }, () => {
      const index = Math.floor(random() * total);
      return index < used ? copyValue(rows[index], target.engine.settings.classes) : rows[used++];
    });
  });
}

/** Reads one partition, and then four times as many as before until it has enough. */
export function take<T>({ engine, node, signal }: Target, n: number): Promise<T[]> {
  const origin = currentOrigin();
  return engine.run({ root: node, signal, partial: true }, async (planner) => {
    const total = n > 0 ? await planner.partitions(node) : 0;
    let taken: T[] = [];
    for (let next = 0; next < total && taken.length < n; ) {
      const partitions = Array.from({ length: Math.min(total - next, Math.max(1, next * 3)) }, () => next++);
      const limited = withOrigin(origin, () => transform([node], builtin('limit', n - taken.length)));
      taken = taken.concat(await planner.rows<T>(limited, { partitions }));
    }
    return taken.slice(0, n);
  });
}

/** The `n` rows with the lowest or highest keys, in that order. */
export function leading<T>(target: Target, n: number, key: Callback | undefined, descending: boolean): Promise<T[]> {
  if (n === 0) return take(target, 0);
  const node = element(target.node, 'map', builtin('keyBy', key ?? builtin('identity')));
  return summarise({ ...target, node }, builtin('leading', n, descending), (pairs: [unknown, T][]) => {
    const keys = pairs.map(([rowKey]) => rowKey);
    return Array.from(
      sortedIndices(keys, { descending, compare: undefined }).subarray(0, n),
      (index) => pairs[index][1],
    );
  });
}

/** Computes `calls` for their side effects. */
export async function discard(target: Target, calls: PlanNode): Promise<void> {
  await collect(target, transform([calls], builtin('discard')));
}

export async function foreachPartition(target: Target, fn: Callback): Promise<void> {
  await collect(target, transform([target.node], builtin('foreachPartition', fn), { sideEffects: true }));
}

/** Unlike a generator's, its `return` takes effect even while a `next` is waiting for rows. */
export function iterate<T>({ engine, node, signal }: Target): AsyncIterableIterator<T> {
  const stop = new AbortController();
  const batches = engine.stream<T>({ root: node, signal, stop: stop.signal, origin: currentOrigin() });
  let batch: T[] = [];
  let at = 0;
  let filling: Promise<boolean> | undefined;
  const fill = async (): Promise<boolean> => {
    try {
      const next = await batches.next();
      [batch, at] = [next.value ?? [], 0];
      return !next.done;
    } finally {
      filling = undefined;
    }
  };
  const next = (): Promise<IteratorResult<T>> => {
    if (at < batch.length && !signal?.aborted) return Promise.resolve({ done: false, value: batch[at++] });
    filling ??= fill();
    return filling.then((more) => (more ? next() : { done: true, value: undefined }));
  };
  // `next` is what a reader must hold, and what a pending call of it does.
  droppedReaders.register(next, stop, stop.signal);
  return {
    next,
    async return() {
      batch = [];
      stop.abort();
      await batches.return(undefined);
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

export function emptyDataset(action: string): MillraceError {
  return new MillraceError('EMPTY_DATASET', `${action} needs at least one row, but the dataset is empty.`);
}
