import { KeyBuffer } from '../codec/key-buffer.js';
import { Sizer, sizeOf } from '../codec/size.js';
import { KeyTable, type KeyWords } from '../shuffle/key-table.js';
import { Accumulator, Growth, type Surroundings } from './accumulator.js';
import { KeyList } from './key-list.js';
import type { Spec } from './spec.js';

const MAX_LOGGED = 1_000_000;
const CACHED_NUMBERS = 32_768;
const LEAST_GROWTH = 256 * 1024;

/** Numbers the groups of a summary in order of arrival, and holds their states. */
export class SummaryTable {
  readonly accumulators: Accumulator[] = [];
  readonly growth = new Growth();
  /** The lanes of each group lie side by side, `stride` doubles in all. */
  numbers: Float64Array = new Float64Array(0);
  readonly stride: number = 0;
  size = 0;
  /** While this is set, each row is a group of its own, and no key is looked up. It may change only when empty. */
  appending = false;
  /** Rises whenever the groups' numbers stop holding. */
  generation = 0;
  private capacity = 0;
  private readonly table = new KeyTable();
  private readonly list = new KeyList();
  private readonly key: KeyBuffer;
  /** What the reducers' states took when they were last measured. */
  private measured = 0;

  /** `limit` is the size in bytes that `bytes` must not pass unnoticed. Unless it `logs`, no number waits in a log. */
  constructor(
    specs: readonly Spec[],
    private readonly limit: number,
    surroundings: Surroundings,
    logs = true,
  ) {
    this.key = new KeyBuffer(surroundings.classes);
    const logCapacity = logs ? Math.min(MAX_LOGGED, limit / 256 / specs.length) : 0;
    for (const spec of specs) {
      const accumulator = new Accumulator(spec, this.stride, logCapacity, this.growth, surroundings);
      this.accumulators.push(accumulator);
      this.stride += accumulator.lane?.width ?? 0;
    }
  }

  groupOf(value: unknown): number {
    const { key } = this;
    key.set(value);
    const group = this.appending ? -1 : this.table.find(key);
    return group >= 0 ? group : this.addGroup(key);
  }

  /** For a caller that keeps the keys itself. */
  newGroup(): number {
    this.resize(this.size + 1);
    return this.size - 1;
  }

  /** Sets the first `count` of `groups`. */
  groupsOf(keys: KeyWords, count: number, groups: Int32Array): void {
    if (this.appending) {
      for (let i = 0; i < count; i++) groups[i] = this.size + i;
      this.list.pushAll(keys, count);
    } else this.table.numberKeys(keys, count, groups);
    this.resize(this.appending ? this.list.count : this.table.size);
  }

  /** Keeps its numbers in `room`, which is all zeros, until they outgrow it. */
  moveTo(room: Float64Array): void {
    const { size, stride } = this;
    if (size * stride > room.length) return;
    room.set(this.numbers.subarray(0, size * stride));
    this.numbers = room;
    this.capacity = Math.floor(room.length / Math.max(1, stride));
  }

  /** Whether the numbers of a row's group are unlikely to be in the CPU cache. */
  get isScattered(): boolean {
    return this.size * this.stride >= CACHED_NUMBERS && !this.appending;
  }

  /** Those of all the groups. They hold until the table changes. */
  keys(): KeyList {
    const { list, table } = this;
    if (this.appending) return list;
    list.count = 0;
    list.reserve(table.size, table.wordCount);
    table.copyTo(list);
    list.count = table.size;
    return list;
  }

  /** Makes each group's key, in order. */
  keyMaker(): () => unknown {
    const { table, key } = this;
    let entry = KeyTable.FIRST;
    return () => {
      entry = table.load(entry, key);
      return key.get();
    };
  }

  /** An estimate. The states are measured only now and then, as that takes a look at each. */
  bytes(): number {
    const { growth, measured, limit } = this;
    let typed = this.size * this.stride * 16 + (this.appending ? this.list.bytes : this.table.bytes);
    for (const { log } of this.accumulators) typed += log?.bytes ?? 0;
    const room = Math.max(limit - typed - measured, limit / 8);
    if (growth.bytes > Math.min(room, Math.max(LEAST_GROWTH, measured * 4))) this.measure(sizeOf);
    return typed + this.measured + Math.min(growth.bytes, this.measured / 8);
  }

  /** What the reducers' states take, by a look at every part of them. Only this is grounds for a refusal. */
  census(): number {
    const sizer = new Sizer('census');
    this.measure((state) => sizer.of(state));
    return this.measured;
  }

  clear(): void {
    this.numbers.fill(0, 0, this.size * this.stride);
    for (const accumulator of this.accumulators) {
      accumulator.states = [];
      accumulator.log?.dropPiles();
    }
    this.table.clear();
    this.list.count = this.size = this.measured = this.growth.bytes = 0;
    this.generation++;
  }

  private addGroup(key: KeyBuffer): number {
    this.growth.countdown -= key.fullSize >> 8;
    this.resize(this.size + 1);
    return this.appending ? this.list.push(key) : this.table.insert(key);
  }

  private resize(size: number): void {
    this.size = size;
    if (size <= this.capacity) return;
    this.capacity = Math.max(64, size * 2);
    const grown = new Float64Array(this.capacity * this.stride);
    grown.set(this.numbers);
    this.numbers = grown;
  }

  private measure(size: (state: unknown) => number): void {
    let bytes = 0;
    for (const { states } of this.accumulators) for (let i = 0; i < states.length; i++) bytes += 8 + size(states[i]);
    this.measured = bytes;
    this.growth.bytes = 0;
  }
}
