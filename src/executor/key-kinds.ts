// Keys of different types are never equal. Tasks note the types among some keys of each side, for the driver to compare.
// A task whose samples have no type in common goes on looking, so that a rare key which could match is not missed.

import type { Class } from '../codec/classes.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import type { FormatEnv } from '../formats/format.js';
import type { Sides } from '../shuffle/bucket-split.js';
import type { JoinTable } from '../shuffle/join-table.js';
import { type Bucket, segmentsOf } from '../shuffle/run-reader.js';

/** How many keys of each side a task looks at. */
export const WATCHED_KEYS = 256;
const MAX_PARTS = 16;

/** A step's scope, as far as it is used here. */
interface Scope {
  readonly attempt: { readonly classes: readonly Class[]; readonly formatEnv: FormatEnv };
  readonly node?: number;
}

export type Watch = (key: unknown) => void;

/** What a probe has while its first streamed keys are being looked at. */
export interface Watching {
  watching: number;
  watch: Watch;
}

/** For each part of a step's keys, the types that each side has had. */
const noted = new WeakMap<Scope, Map<string, Set<string>[]>>();

/** Whether the keys so far would be warned of. */
export function isInDoubt(scope: Scope): boolean {
  for (const sides of noted.get(scope)?.values() ?? []) {
    const [first, ...others] = sides.filter(Boolean);
    if (others.some((kinds) => ![...kinds].some((kind) => first.has(kind)))) return true;
  }
  return false;
}

/** Notes a key's type, and those of its items or fields. A null may stand for any. */
export function keyWatch(scope: Scope, side: number): Watch {
  const { attempt, node } = scope;
  const { count } = attempt.formatEnv;
  const seen = noted.get(scope) ?? new Map<string, Set<string>[]>();
  noted.set(scope, seen);
  const note = (part: unknown, path: string): void => {
    if (part === null || part === undefined) return;
    const kind = typeof part === 'object' ? Object.prototype.toString.call(part).slice(8, -1) : typeof part;
    const sides = seen.get(path) ?? [];
    if (sides[side]?.has(kind) || (sides.length === 0 && seen.size > MAX_PARTS)) return;
    sides[side] = (sides[side] ?? new Set()).add(kind);
    seen.set(path, sides);
    count(`keys ${JSON.stringify([node, path, side, kind])}`, 1);
  };
  return (key) => {
    note(key, '');
    if (typeof key !== 'object' || key === null || ArrayBuffer.isView(key)) return;
    for (const name of Object.keys(key).slice(0, MAX_PARTS)) note(key[name as keyof object], name);
  };
}

/** Looks at the first keys of the first buckets, which a reader fetches first in any case. */
export async function watchBuckets(
  buckets: readonly Bucket[],
  watch: Watch,
  { classes }: Scope['attempt'],
  most = WATCHED_KEYS,
): Promise<void> {
  const key = new KeyBuffer(classes);
  let left = most;
  for (const bucket of buckets.filter(({ count }) => count > 0).slice(0, most / MAX_PARTS)) {
    for await (const { decoder, count } of segmentsOf(bucket)) {
      for (let i = 0; i < count; i++) {
        decoder.pos = key.read(decoder.view, decoder.pos);
        decoder.skip();
        watch(key.get());
        if (--left === 0) return;
      }
    }
  }
}

export function watchTable({ keys, side }: JoinTable, scope: Scope, most = WATCHED_KEYS): void {
  const [watch, key] = [keyWatch(scope, side), new KeyBuffer(scope.attempt.classes)];
  const step = Math.max(1, Math.ceil(keys.rows / most));
  for (let row = 0; row < keys.rows; row += step) watch(keys.load(row, key).get());
}

/** Has `look` see a sample of each side, and then all their keys if that leaves a doubt. */
export async function watchUntilSure(scope: Scope, look: (most: number) => Promise<void>): Promise<void> {
  await look(WATCHED_KEYS);
  if (isInDoubt(scope)) await look(Infinity);
}

/** Makes a probe show the keys that stream past its table. */
export function watchProbe(probe: { readonly table: JoinTable }, scope: Scope): void {
  const { table } = probe;
  const streamed = keyWatch(scope, 1 - table.side);
  let sawTable = false;
  const watch: Watch = (key) => {
    streamed(key);
    if (!isInDoubt(scope)) return;
    if (!sawTable) watchTable(table, scope, Infinity);
    sawTable = true;
    watched.watching++;
  };
  watchTable(table, scope);
  const watched: Watching = Object.assign(probe, { watching: WATCHED_KEYS, watch });
}

/** `read`, after a look at the keys of each side. */
export function watchingSides<T>(scope: Scope, read: (parts: Sides[]) => AsyncIterable<T>): typeof read {
  return async function* (parts) {
    const sides = parts[0].buckets.length;
    await watchUntilSure(scope, async (most) => {
      for (let side = 0; side < sides && sides > 1; side++) {
        const buckets = parts.map((part) => part.buckets[side]);
        await watchBuckets(buckets, keyWatch(scope, side), scope.attempt, most);
      }
    });
    yield* read(parts);
  };
}
