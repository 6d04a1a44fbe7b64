/** Thrown once unpacked data passes its limit. */
export class TooLong extends Error {}

/** Bytes that grow as they are unpacked, up to a limit. */
export class BoundedOutput {
  bytes = new Uint8Array(4096);
  length = 0;

  constructor(private readonly limit: number) {}

  /** Makes room for this many more. */
  reserve(count: number): void {
    const needed = this.length + count;
    if (needed > this.limit) throw new TooLong();
    if (needed <= this.bytes.length) return;
    const grown = new Uint8Array(Math.min(this.limit, Math.max(needed, this.bytes.length * 2)));
    grown.set(this.bytes);
    this.bytes = grown;
  }

  since(start: number): Uint8Array {
    return this.bytes.subarray(start, this.length);
  }
}
