const MAX_ENTRIES = 2 ** 15;

/** Finds the distinct values among 64-bit words. A writer's columns take turns at its arrays. */
export class NumberDictionary {
  private slots = new Uint16Array(0);
  private entries = new Int32Array(0);
  private codes = new Int32Array(0);

  /** Values are told apart by their bits, so that -0 and NaN stay what they are. Undefined if too few repeat. */
  of(words: Int32Array, count: number): { entries: Int32Array; codes: Int32Array } | undefined {
    const most = Math.min(MAX_ENTRIES, count >> 1);
    const shift = Math.clz32(most) - 1;
    if (count > this.codes.length) {
      this.slots = new Uint16Array(2 ** (32 - shift));
      this.entries = new Int32Array(most * 2);
      this.codes = new Int32Array(count);
    }
    const size = this.fill(words, count, most, shift);
    return size > 0 ? { entries: this.entries.subarray(0, size * 2), codes: this.codes.subarray(0, count) } : undefined;
  }

  /** Says how many entries there are, or 0 if more than `most`. */
  private fill(words: Int32Array, count: number, most: number, shift: number): number {
    const { slots, entries, codes } = this;
    const mask = -1 >>> shift;
    slots.fill(0);
    let size = 0;
    for (let i = 0; i < count; i++) {
      const low = words[2 * i];
      const high = words[2 * i + 1];
      const mixed = Math.imul(low ^ Math.imul(high ^ (high >>> 16), 0x85ebca6b), 0x9e3779b1);
      let slot = Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1) >>> shift;
      let code = slots[slot] - 1;
      while (code >= 0 && (entries[2 * code] !== low || entries[2 * code + 1] !== high)) {
        slot = (slot + 1) & mask;
        code = slots[slot] - 1;
      }
      if (code < 0) {
        if (size === most) return 0;
        code = size++;
        slots[slot] = size;
        entries[2 * code] = low;
        entries[2 * code + 1] = high;
      }
      codes[i] = code;
    }
    return size;
  }
}
