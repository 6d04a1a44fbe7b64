// Keys of different types are never equal. Tasks note the types among some keys of each side, for the driver to compare.

import type { Class } from '../codec/classes.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import type { FormatEnv } from '../formats/format.js';
import type { Sides } from '../shuffle/bucket-split.js';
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

/** Notes a key's type, and those of its items or fields. A null may stand for any. */
export function keyWatch({ attempt, node }: Scope, side: number): Watch {
  const { count } = attempt.formatEnv;
  const seen = new Map<string, string>();
  const note = (part: unknown, path: string): void => {
    if (part === null || part === undefined) return;
    const kind = typeof part === 'object' ? Object.prototype.toString.call(part).slice(8, -1) : typeof part;
    if (seen.get(path) !== kind && seen.size < MAX_PARTS) count(`keys ${JSON.stringify([node, path, side, kind])}`, 1);
    seen.set(path, kind);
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
): Promise<void> {
  const key = new KeyBuffer(classes);
  let left = WATCHED_KEYS;
  for (const bucket of buckets.filter(({ count }) => count > 0).slice(0, MAX_PARTS)) {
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

/** `read`, after a look at the keys of each side. */
export function watchingSides<T>(scope: Scope, read: (parts: Sides[]) => AsyncIterable<T>): typeof read {
  return async function* (parts) {
    const sides = parts[0].buckets.length;
    for (let side = 0; side < sides && sides > 1; side++) {
      const buckets = parts.map((part) => part.buckets[side]);
      await watchBuckets(buckets, keyWatch(scope, side), scope.attempt);
    }
    yield* read(parts);
  };
}
