// What a task notes for the advisor. It is gathered for each chunk or by sampling, so that no row pays for it.

import { containersOf } from '../functions/load.js';
import { type CombineSample, FRACTIONAL_ZERO, type HotKey, itemCount } from '../shuffle/samples.js';

/** One node's work, summed over the partitions of it that a task computed to their end. */
export interface NodeEvidence {
  partitions: number;
  /** Rows that went into a row-by-row operator, and that came out of any. What a flatMap adds is not counted. */
  entered: number;
  rows: number;
  /** For a row-by-row operator, an estimate of its own time if that is notable. For others, with their parents'. */
  ms: number;
  /** How many of the rows that entered a row-by-row operator its `ms` stands for. */
  timedRows: number;
  /** Promises that were awaited one at a time, and about how long the worker was idle for them. */
  waits: number;
  waitMs: number;
  /** How many of its results were looked at, and how many of those were large. */
  results: number;
  largeResults: number;
}

export interface ShuffleEvidence extends CombineSample {
  readonly hotKeys: readonly HotKey[];
  /** Records written to the partition that they came from. */
  readonly stayed: number;
}

/** A captured container that grew. `bundle` and `index` name the callback, as in a `ValueRef`. */
export interface Filled {
  readonly name: string;
  readonly type: string;
  readonly added: number;
  readonly bundle: number;
  readonly index: number;
}

export interface Evidence {
  /** Time in the worker, without its start or the loading of callbacks. */
  ms: number;
  readonly nodes: Record<number, NodeEvidence>;
  /** The partitions of persisted datasets that were asked for. */
  readonly caches: { readonly cache: number; readonly partition: number; readonly hit: boolean }[];
  filled?: readonly Filled[];
  shuffle?: ShuffleEvidence;
}

export function noWork(): NodeEvidence {
  const zero = FRACTIONAL_ZERO;
  return {
    partitions: 0,
    entered: zero,
    rows: zero,
    ms: zero,
    timedRows: zero,
    waits: 0,
    waitMs: zero,
    results: 0,
    largeResults: 0,
  };
}

export function addWork(nodes: Evidence['nodes'], node: number, work: Partial<NodeEvidence>): void {
  nodes[node] ??= noWork();
  for (const name in work) nodes[node][name as keyof NodeEvidence] += work[name as keyof NodeEvidence] as number;
}

/** Counting an object's keys takes a pass over them, so lookup tables are counted once and then left alone. */
const MAX_WATCHED_KEYS = 64;
const unwatched = new WeakSet<object>();

/** Notes the sizes of captured containers, and gives a function that lists those that have grown since. */
export function watchContainers(bundles: ReadonlyMap<number, readonly unknown[]>): () => Filled[] {
  const typeOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);
  const sizeOf = (value: object): number => (typeOf(value) === 'Object' ? Object.keys(value).length : itemCount(value));
  const watched = [...bundles].flatMap(([bundle, values]) =>
    containersOf(values).flatMap(({ value, name, root }) => {
      if (unwatched.has(value)) return [];
      const before = sizeOf(value);
      if (before > MAX_WATCHED_KEYS && typeOf(value) === 'Object') unwatched.add(value);
      return { value, before, about: { name, type: typeOf(value), bundle, index: root } };
    }),
  );
  return () =>
    watched
      .map(({ value, before, about }) => ({ ...about, added: sizeOf(value) - before }))
      .filter(({ added }) => added > 0);
}
