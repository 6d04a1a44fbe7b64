import type { ByteWriter } from './bytes.js';
import { canGenerate, compile } from './generate.js';
import { writeNumber, writeString } from './primitives.js';

// Code made for one shape sees one hidden class, so V8 reads and builds its objects without any lookup.
// Field names enter it only as JSON string literals.

export interface ValueSink {
  value(out: ByteWriter, value: unknown, depth: number): void;
}
/** Writes an object's values, or does nothing and gives false if the object has another prototype. */
export type ShapeWriter = (sink: ValueSink, out: ByteWriter, object: object, depth: number) => boolean;
export type ShapeReader = (source: { read(): unknown }) => object;

/** Uses of a shape before its code is worth generating. Objects used as dictionaries seldom get there. */
export const HOT = 16;
const MAX_CACHED = 1024;
const caches = new WeakMap<object, Map<string, unknown>>();

export function shapeWriter(names: readonly string[], prototype: object | null): ShapeWriter | undefined {
  return compileOnce('write', names, prototype, (literals) => {
    const loads = literals.map((name, i) => `const v${i} = object[${name}];`);
    const writes = literals.map(
      (_, i) => `if (typeof v${i} === 'number') writeNumber(out, v${i});
        else if (typeof v${i} === 'string') writeString(out, v${i});
        else sink.value(out, v${i}, depth);`,
    );
    // After a load V8 knows the hidden class, and the prototype test is free.
    return `return (sink, out, object, depth) => {
      ${loads.join('\n')}
      if (Object.getPrototypeOf(object) !== prototype) return false;
      ${writes.join('\n')}
      return true;
    };`;
  });
}

export function shapeReader(names: readonly string[], prototype: object | null): ShapeReader | undefined {
  return compileOnce('read', names, prototype, (literals) => {
    if (prototype !== null && prototype !== Object.prototype && !names.some((name) => name in prototype)) {
      return `function Instance(source) { ${literals.map((name) => `this[${name}] = source.read();`).join('\n')} }
        Instance.prototype = prototype;
        return (source) => new Instance(source);`;
    }
    // In a literal, only a computed __proto__ is an ordinary field.
    const fields = literals.map((name) => `${name === '"__proto__"' ? `[${name}]` : name}: source.read()`);
    if (prototype !== Object.prototype) fields.unshift('__proto__: prototype');
    return `return (source) => ({ ${fields.join(',\n')} });`;
  });
}

function compileOnce<T>(
  role: string,
  names: readonly string[],
  prototype: object | null,
  body: (literals: string[]) => string,
): T | undefined {
  if (!canGenerate()) return undefined;
  // A WeakMap takes no null key; any object that is no one's prototype can stand for it.
  const owner = prototype ?? caches;
  const cache = caches.get(owner) ?? new Map<string, unknown>();
  caches.set(owner, cache);
  const literals = names.map((name) => JSON.stringify(name));
  const key = role + literals.join();
  if (!cache.has(key)) {
    if (cache.size >= MAX_CACHED) cache.clear();
    cache.set(key, compile(body(literals), { prototype, writeNumber, writeString }));
  }
  return cache.get(key) as T;
}
