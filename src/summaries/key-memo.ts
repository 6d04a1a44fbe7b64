// Keys that fit no grid are hashed as their columns have them. It may forget any key, which the table then finds.

import type { Column } from '../columns/column.js';
import type { Kernel, KeyCache } from './kernel.js';
import type { PackedKeys } from './packed-keys.js';

const LEAST_SLOTS = 1024;
/** Each change of the slots empties them, so they grow in long steps. */
const GROWTH = 4;

export class KeyMemo implements KeyCache {
  private slots = LEAST_SLOTS;
  private layout = '';

  /** `bytes` is the most that it may take: half for slots, and half for keys. */
  constructor(
    private readonly kernel: Kernel,
    private readonly keys: PackedKeys,
    private readonly bytes: number,
  ) {}

  take(columns: readonly Column[], count: number, generation: number, groups: number): boolean {
    const { kernel, keys } = this;
    if (!keys.pack(columns, count)) return false;
    kernel.hashKeys(count, keys.width);
    const most = Math.min(kernel.KEYS - kernel.SLOTS, this.bytes / 2) / 4;
    while (this.slots < (groups + count) * 2 && this.slots * GROWTH <= most) this.slots *= GROWTH;
    const layout = `${generation} ${this.slots} ${keys.sizes} ${columns.map(({ type }) => type)}`;
    if (layout !== this.layout) kernel.bytes.fill(0, kernel.SLOTS, kernel.SLOTS + this.slots * 4);
    this.layout = layout;
    return true;
  }

  recall(first: number, count: number): number {
    return this.kernel.recallKeys(first, count, this.keys.width, this.slots * 4 - 1);
  }

  learn(): void {
    const { kernel, slots } = this;
    const { width } = this.keys;
    const room = Math.min(kernel.NUMBERS - kernel.KEYS, this.bytes / 2);
    kernel.learnKeys(width, slots * 4 - 1, Math.min(slots * 0.75, room / width));
  }
}
