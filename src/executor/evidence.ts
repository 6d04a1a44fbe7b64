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

/** A captured container that changed. `bundle` and `index` name the callback, as in a `ValueRef`. */
export interface Filled {
  readonly name: string;
  readonly type: string;
  readonly added: number;
  /** It is too large to tell whether it did. */
  readonly doubtful: boolean;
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

/** So many parts of a container are looked at, before and after each task. */
const WATCHED_PARTS = 512;
/** Counting an object's keys takes a pass over them, so that is done once for a large one. */
const large = new WeakSet<object>();

/** Gives a function that lists the captured containers which have changed by then, and with `doubts` those that may have. */
export function watchContainers(bundles: ReadonlyMap<number, readonly unknown[]>, doubts = false): () => Filled[] {
  const typeOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);
  const sizeOf = (value: object): number =>
    typeOf(value) !== 'Object' ? itemCount(value) : large.has(value) ? 0 : Object.keys(value).length;
  const watched = [...bundles].flatMap(([bundle, values]) =>
    containersOf(values).map(({ value, name, root }) => {
      const parts = partsOf(value);
      return { value, parts, size: sizeOf(value), about: { name, type: typeOf(value), bundle, index: root } };
    }),
  );
  return () =>
    watched.flatMap(({ value, parts, size, about }) => {
      const added = sizeOf(value) - size;
      const now = parts && partsOf(value);
      const differs = parts && (now?.length !== parts.length || now.some((part, at) => !Object.is(part, parts[at])));
      const doubtful = !parts && added === 0;
      return (doubtful ? doubts : differs || added !== 0) ? { ...about, added, doubtful } : [];
    });
}

/** All the keys and values in a container, at any depth. Undefined if they are too many. */
function partsOf(container: object): unknown[] | undefined {
  const parts: unknown[] = [container];
  for (const part of parts) {
    if (typeof part !== 'object' || part === null) continue;
    const isList = Array.isArray(part) || part instanceof Set || part instanceof Map || ArrayBuffer.isView(part);
    if (large.has(container) || (isList && (itemCount(part) || (part as Uint8Array).length) > WATCHED_PARTS))
      return undefined;
    if (part instanceof Date) parts.push(part.getTime());
    else if (part instanceof Map) parts.push(...part.keys(), ...part.values());
    else if (isList) parts.push(...Array.from(part as Iterable<unknown>));
    // An instance that is only held may be a package's, whose fields are its own business.
    else if (part === container || !Object.getPrototypeOf(Object.getPrototypeOf(part) ?? Object.prototype)) {
      const keys = Object.keys(part);
      if (keys.length > WATCHED_PARTS) large.add(container);
      else for (const key of keys) parts.push(key, Object.getOwnPropertyDescriptor(part, key)?.value);
    }
    if (parts.length > WATCHED_PARTS || large.has(container)) return undefined;
  }
  return parts;
}
