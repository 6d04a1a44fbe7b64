import { interned } from '../../codec/interned.js';
import { decodeUtf8 } from '../../io/utf8.js';
import type { Kernel } from './kernel.js';

/** Making a string for an entry costs about as much as cutting this many from the text. */
const ROWS_PER_STRING = 4;

const encoder = new TextEncoder();

/** The distinct texts of one column, in the kernel's memory. It is of no more use once it has run out of room. */
export class Dictionary {
  full = false;
  #rows = 0;
  #strings: string[] | undefined;

  constructor(
    private readonly kernel: Kernel,
    readonly address: number,
  ) {
    kernel.bytes.fill(0, address, address + kernel.ENTRY_OFFSETS + 4);
  }

  get size(): number {
    return this.kernel.words[this.address >> 2];
  }

  /** Writes the entries of some records' fields from `out` on. False if it is full. */
  encode(column: number, first: number, end: number, out: number): boolean {
    this.full ||= !this.kernel.readCodes(column, first, end, out, this.address);
    this.#rows += end - first;
    return !this.full;
  }

  /** The entry of a text, or -1 if it is full. */
  add(text: string): number {
    const { bytes, entryOf, SCRATCH, INPUT_BYTES } = this.kernel;
    const { read, written } = encoder.encodeInto(text, bytes.subarray(SCRATCH, SCRATCH + INPUT_BYTES));
    const entry = this.full || read < text.length ? -1 : entryOf(this.address, SCRATCH, written);
    this.full = entry < 0;
    return entry;
  }

  /** Views that hold until the kernel is given back. */
  entries(): { bytes: Uint8Array; offsets: Int32Array } {
    const { bytes, words, ENTRY_OFFSETS, ENTRY_TEXTS } = this.kernel;
    const first = (this.address + ENTRY_OFFSETS) >> 2;
    const offsets = words.subarray(first, first + this.size + 1);
    const start = this.address + ENTRY_TEXTS;
    return { bytes: bytes.subarray(start, start + offsets[this.size]), offsets };
  }

  /** The string of each entry. Undefined until the texts are seen to repeat. */
  strings(): readonly string[] | undefined {
    const { size } = this;
    if (!this.#strings && size * ROWS_PER_STRING > this.#rows) return undefined;
    this.#strings ??= [];
    const strings = this.#strings;
    if (strings.length < size) {
      const { bytes, offsets } = this.entries();
      for (let at = strings.length; at < size; at++)
        strings.push(interned(decodeUtf8(bytes, offsets[at], offsets[at + 1])));
    }
    return strings;
  }
}

/** The dictionaries of one split, which last from file to file. */
export class Dictionaries {
  /** The address of the one that holds the texts for null, or 0 if there are none. */
  nulls = 0;
  readonly #byColumn = new Map<string, Dictionary | undefined>();
  #free: number;

  private constructor(readonly kernel: Kernel) {
    this.#free = kernel.DICTIONARIES;
  }

  /** Undefined if the texts for null are too many for the kernel, which could then take one for a value. */
  static create(kernel: Kernel, nullValues: readonly string[] = []): Dictionaries | undefined {
    const dictionaries = new Dictionaries(kernel);
    // The kernel reads no other text as a value, and leaves it to `convert`.
    const plain = nullValues.filter((text) => /^[ -~]+$/.test(text) && text === text.trim());
    if (plain.length === 0) return dictionaries;
    const nulls = dictionaries.#allot() as Dictionary;
    dictionaries.nulls = nulls.address;
    return plain.every((text) => nulls.add(text) >= 0) ? dictionaries : undefined;
  }

  /** Undefined if the kernel has no room for another. */
  of(column: string): Dictionary | undefined {
    if (!this.#byColumn.has(column)) this.#byColumn.set(column, this.#allot());
    return this.#byColumn.get(column);
  }

  #allot(): Dictionary | undefined {
    const { kernel } = this;
    if (this.#free + kernel.DICTIONARY_BYTES > kernel.bytes.length) return undefined;
    this.#free += kernel.DICTIONARY_BYTES;
    return new Dictionary(kernel, this.#free - kernel.DICTIONARY_BYTES);
  }
}
