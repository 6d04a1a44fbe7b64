import { KeyBuffer } from '../codec/key-buffer.js';
import { cardinality, mark, mergeRegisters, registerBits, secondHash } from './hyperloglog.js';
import type { Reducer, Setting } from './reducer.js';

/** Well below the most that V8 lets a set hold. */
const SET_ENTRIES = 2 ** 23;
/** No other string in a set of distinct values starts with this. */
const CANONICAL = '\0';
const PIECE = 4096;

function canonicalText(key: KeyBuffer, value: unknown): string {
  key.setWords(value);
  const units = new Uint16Array(key.words.buffer, 0, key.size * 2);
  let text = CANONICAL;
  for (let i = 0; i < units.length; i += PIECE)
    text += Reflect.apply(String.fromCharCode, null, units.subarray(i, i + PIECE));
  return text;
}

/** Values are equal by content, as keys are. The state is sets with no member in common. */
export function countDistinct(setting: Setting): Reducer<Set<unknown>[]> {
  const key = new KeyBuffer(setting.classes);
  const has = (sets: Set<unknown>[], member: unknown): boolean => {
    for (let i = 0; i < sets.length; i++) if (sets[i].has(member)) return true;
    return false;
  };
  const put = (sets: Set<unknown>[], member: unknown): void => {
    if (sets[sets.length - 1].add(member).size === SET_ENTRIES) sets.push(new Set());
  };
  return {
    start: () => [new Set()],
    add(sets, value) {
      const isPlain = typeof value === 'string' ? value.charCodeAt(0) !== 0 : Object(value) !== value;
      const member = isPlain ? value : canonicalText(key, value);
      if (!has(sets, member)) put(sets, setting.keep(member));
      return sets;
    },
    merge(sets, later) {
      for (const set of later) for (const member of set) if (!has(sets, member)) put(sets, member);
      return sets;
    },
    finish: (sets) => sets.reduce((count, set) => count + set.size, 0),
  };
}

/** A group with few values keeps their hashes, which take less room than registers and give its count exactly. */
export type Sketch = Set<number> | Uint8Array;

/** A kept hash is a key's own, and then the high bits of its second. */
const SECOND_BITS = 21;

export function countApproxDistinct(setting: Setting, relativeSD: number): Reducer<Sketch> {
  const bits = registerBits(relativeSD);
  const most = Math.max(64, 2 ** bits / 32);
  const key = new KeyBuffer(setting.classes);
  const markAll = (registers: Uint8Array, hashes: Set<number>): Uint8Array => {
    for (const kept of hashes)
      mark(registers, bits, kept / 2 ** SECOND_BITS, (kept << (32 - SECOND_BITS)) | (1 << (31 - SECOND_BITS)));
    return registers;
  };
  const fitted = (hashes: Set<number>): Sketch => {
    if (hashes.size <= most) return hashes;
    const registers = markAll(new Uint8Array(2 ** bits), hashes);
    setting.weigh(registers);
    return registers;
  };
  return {
    start: () => new Set(),
    add(sketch, value) {
      key.set(value);
      const second = secondHash(key);
      if (sketch instanceof Set)
        return fitted(sketch.add((key.hash >>> 0) * 2 ** SECOND_BITS + (second >>> (32 - SECOND_BITS))));
      mark(sketch, bits, key.hash, second);
      return sketch;
    },
    merge(sketch, later) {
      if (!(sketch instanceof Set))
        return later instanceof Set ? markAll(sketch, later) : mergeRegisters(sketch, later);
      if (!(later instanceof Set)) return markAll(later, sketch);
      for (const kept of later) sketch.add(kept);
      return fitted(sketch);
    },
    finish: (sketch) => (sketch instanceof Set ? sketch.size : cardinality(sketch)),
  };
}
