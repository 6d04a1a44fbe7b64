import type { CombineKernel } from './combine-kernel.js';
import type { PairSink } from './workspace.js';

/** A combiner, as this sink sees it. */
export interface FewKeysOwner {
  /** As `PairSink.add`. The key's index is then the kernel's `last`. */
  add(key: unknown, value: unknown): boolean;
  /** The key that was just added, made afresh. */
  lastKey(): unknown;
  /** Whether the last accumulator looks as if it keeps its values, which the owner must then see and weigh. */
  readonly collects: boolean;
  /** Looks at memory, and is true if the table must be written out. */
  isFull(): boolean;
}

/**
 * Stands before a combiner while that has few keys, each a primitive or a short tuple of them. It knows them again by a
 * glance and `===`, with no canonical form, and merges within the fused loop. When that stops working, it leaves all
 * further pairs to `rest`. It is specialised for each aggregator, so it may use only what it is given.
 */
export class FewKeysSink implements PairSink {
  readonly pairs = true;
  private active = true;
  /** The keys' indices plus one. A key is in the slot that its glance picks, or in a later one of the same four. */
  private readonly slots = new Int16Array(8192);
  /** By index. */
  private readonly keys: unknown[] = [undefined];
  /** How many more keys may go unrecognised. */
  private credit = 1280;

  constructor(
    private readonly kernel: CombineKernel,
    private readonly owner: FewKeysOwner,
    private readonly rest: PairSink,
    readonly variant: string,
  ) {}

  add(key: unknown, value: unknown): boolean {
    if (!this.active) return this.rest.add(key, value);
    const index = Array.isArray(key) ? this.findTuple(key) : this.find(key);
    if (index < 0) return this.addUnknown(key, value, ~index);
    const { kernel } = this;
    kernel.mergeInto(index, value);
    return kernel.countdown <= 0 && this.isFull();
  }

  drain(): Promise<void> | void {
    // The table is emptied, so the indices no longer hold.
    this.active = false;
    return this.rest.drain();
  }

  /** The key's index, or else the complement of a slot for it. */
  private find(key: unknown): number {
    const { slots, keys } = this;
    for (let slot = (this.glance(0, key) >>> 21) << 2; ; slot++) {
      const index = slots[slot] - 1;
      if (index < 0) return ~slot;
      if (keys[index] === key) return index;
      if ((slot & 3) === 3) return ~slot;
    }
  }

  private findTuple(key: unknown[]): number {
    const { slots, keys } = this;
    const width = key.length;
    let hash = 1;
    for (let i = 0; i < width; i++) hash = this.glance(hash, key[i]);
    for (let slot = (hash >>> 21) << 2; ; slot++) {
      const index = slots[slot] - 1;
      if (index < 0) return ~slot;
      const known = keys[index];
      if (Array.isArray(known) && known.length === width) {
        let same = 0;
        while (same < width && known[same] === key[same]) same++;
        if (same === width) return index;
      }
      if ((slot & 3) === 3) return ~slot;
    }
  }

  /** Mixes a little of a key's part into `hash`. */
  private glance(hash: number, part: unknown): number {
    let code = 0;
    if (typeof part === 'string') {
      const { length } = part;
      if (length > 0) code = (length << 24) ^ part.charCodeAt(0);
      if (length > 1) code ^= part.charCodeAt(length - 1) << 6;
      if (length > 2) code ^= (part.charCodeAt(length - 2) << 12) ^ (part.charCodeAt(length - 3) << 18);
    } else if (typeof part === 'number') code = part | 0;
    else if (part === true) code = 1;
    return Math.imul((hash >>> 9) ^ code, 0x9e3779b1);
  }

  private addUnknown(key: unknown, value: unknown, slot: number): boolean {
    const parts: unknown[] = Array.isArray(key) ? key.slice(0, 9) : [key];
    const simple = parts.length < 9 && parts.every((part) => part === null || typeof part !== 'object');
    const full = this.owner.add(key, value);
    const index = this.kernel.last;
    this.active = simple && index < 1024 && --this.credit > 0;
    if (this.active) {
      // The very same string compares quickest, but one of 13 characters or more may pin the text it was cut from.
      const pins = parts.some((part) => typeof part === 'string' && part.length > 12);
      this.keys[index] = pins ? this.owner.lastKey() : Array.isArray(key) ? parts : key;
      this.slots[slot] = index + 1;
    }
    return full;
  }

  private isFull(): boolean {
    this.credit = Math.min(1280, this.credit + 64);
    this.active = !this.owner.collects;
    return this.owner.isFull();
  }
}
