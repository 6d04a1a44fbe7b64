import type { Class } from '../codec/classes.js';
import { decodeValue, encodeValue } from '../codec/rows.js';

/** Smaller typed arrays are cheaper to copy than to track. */
const SHARE_FROM = 1024;
const MAX_DEPTH = 8;

export interface BroadcastToken {
  readonly type: 'broadcast';
  readonly id: number;
}

/** A broadcast value, with its large typed arrays beside it in shared memory. */
export interface BroadcastPayload {
  readonly id: number;
  readonly bytes: Uint8Array;
  readonly shared: readonly { readonly path: readonly unknown[]; readonly view: ArrayBufferView }[];
}

type ViewConstructor = new (buffer: ArrayBufferLike) => ArrayBufferView;
type Fields = Record<string, unknown>;

/** With `share`, typed arrays inside arrays, plain objects and maps are copied once, for all workers. */
export function packBroadcast(id: number, value: unknown, classes: readonly Class[], share: boolean): BroadcastPayload {
  const shared: BroadcastPayload['shared'][number][] = [];
  const seen = new Set<unknown>();
  const path: unknown[] = [];
  let repeats = false;
  /** Gives `part` without its large arrays, copying only what holds one. */
  const strip = (part: unknown): unknown => {
    if (typeof part !== 'object' || part === null || path.length > MAX_DEPTH) return part;
    repeats ||= seen.has(part);
    seen.add(part);
    if (repeats) return part;
    if (ArrayBuffer.isView(part)) {
      const type = (globalThis as Fields)[part.constructor.name];
      if (part.byteLength < SHARE_FROM || type !== part.constructor || part.constructor.name === 'Buffer') return part;
      const buffer = new SharedArrayBuffer(part.byteLength);
      new Uint8Array(buffer).set(new Uint8Array(part.buffer, part.byteOffset, part.byteLength));
      shared.push({ path: [...path], view: new (type as ViewConstructor)(buffer) });
      return null;
    }
    const isMap = part instanceof Map;
    if (!isMap && !Array.isArray(part) && Object.getPrototypeOf(part) !== Object.prototype) return part;
    let copy: object | undefined;
    for (const key of isMap || Array.isArray(part) ? part.keys() : Object.keys(part)) {
      const child = childOf(part, key);
      if (typeof child !== 'object' || typeof key === 'object') continue;
      path.push(key);
      const stripped = strip(child);
      path.pop();
      if (stripped === child) continue;
      copy ??= isMap ? new Map(part) : Array.isArray(part) ? part.slice() : { ...part };
      setChild(copy, key, stripped);
    }
    return copy ?? part;
  };
  const stripped = share ? strip(value) : value;
  // Copying along one path would split an object that is reached by two.
  if (repeats) return { id, bytes: encodeValue(value, classes), shared: [] };
  return { id, bytes: encodeValue(stripped, classes), shared };
}

export function unpackBroadcast({ bytes, shared }: BroadcastPayload, classes: readonly Class[]): unknown {
  const root = [decodeValue(bytes, classes)];
  for (const { path, view } of shared) {
    const keys = [0, ...path];
    setChild(keys.slice(0, -1).reduce(childOf, root) as object, keys[keys.length - 1], view);
  }
  return root[0];
}

function childOf(parent: unknown, key: unknown): unknown {
  return parent instanceof Map ? parent.get(key) : (parent as Fields)[key as string];
}

function setChild(parent: object, key: unknown, child: unknown): void {
  if (parent instanceof Map) parent.set(key, child);
  else (parent as Fields)[key as string] = child;
}
