import type { ByteSource } from './bytes.js';
import { concat } from './concat.js';

/** Moves forward through a file. The bytes that it hands out are never overwritten. */
export class ByteWindow {
  /** What has been fetched from `position` on. */
  bytes: Uint8Array = new Uint8Array(0);

  private constructor(
    public position: number,
    private readonly pull: (from: number, wanted: number) => Promise<Uint8Array | undefined>,
    readonly close: () => Promise<unknown> = async () => {},
  ) {}

  /** To the end of the file, as one stream. */
  static streaming(source: ByteSource, start: number): ByteWindow {
    const chunks = source.stream(start)[Symbol.asyncIterator]();
    const pull = async () => {
      const next = await chunks.next();
      return next.done ? undefined : new Uint8Array(next.value);
    };
    return new ByteWindow(start, pull, async () => chunks.return?.());
  }

  /** Up to `end`, in reads of at least `step` bytes. */
  static ranged(source: Pick<ByteSource, 'read'>, start: number, end: number, step: number): ByteWindow {
    return new ByteWindow(start, async (from, wanted) => {
      if (from >= end) return undefined;
      const bytes = await source.read(from, Math.min(end, from + Math.max(wanted, step)));
      return bytes.length > 0 ? bytes : undefined;
    });
  }

  /** Fetches until `bytes` holds `length` bytes. False if there are not that many. */
  async fill(length: number): Promise<boolean> {
    let held = this.bytes.length;
    if (held >= length) return true;
    const parts = held > 0 ? [this.bytes] : [];
    while (held < length) {
      const chunk = await this.pull(this.position + held, length - held);
      if (!chunk) break;
      parts.push(chunk);
      held += chunk.length;
    }
    this.bytes = parts.length === 1 ? parts[0] : concat(parts);
    return held >= length;
  }

  skip(length: number): void {
    this.bytes = this.bytes.subarray(length);
    this.position += length;
  }

  async take(length: number): Promise<Uint8Array> {
    if (!(await this.fill(length))) throw new Error('it is cut short');
    const taken = this.bytes.subarray(0, length);
    this.skip(length);
    return taken;
  }

  /** Reads a structure whose length is not known beforehand: `parse` gets more bytes for as long as it throws. */
  async parse<T>(limit: number, parse: (bytes: Uint8Array) => { value: T; length: number }): Promise<T> {
    for (let wanted = 256; ; wanted = this.bytes.length * 4) {
      const more = await this.fill(wanted);
      try {
        const { value, length } = parse(this.bytes);
        this.skip(length);
        return value;
      } catch (error) {
        if (!more || this.bytes.length >= limit) throw error;
      }
    }
  }
}
