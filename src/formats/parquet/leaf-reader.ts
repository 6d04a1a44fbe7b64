import type { ByteWindow } from '../../io/byte-window.js';
import type { Conversion } from './conversion.js';
import { valueDecoder } from './encodings.js';
import type { LeafChunk } from './footer.js';
import { HybridDecoder } from './hybrid-decoder.js';
import { type Page, readPage } from './pages.js';
import type { Leaf } from './schema.js';

/** The most entries that are decoded at once: few enough to stay in the CPU's cache. */
export const BATCH = 8192;

/** A batch of a column. Its `i`th value is `values[index[i]]`, which spares copying out of a dictionary. */
export interface Vector {
  readonly values: ArrayLike<unknown>;
  readonly index: Int32Array;
}

/** Gives one column of a row group in batches. */
export interface ColumnReader {
  /** Fetches what it needs, and says how many rows `read` can now give: at most `BATCH`, and 0 at the end. */
  available(): Promise<number>;
  /** The vector is valid until the next call. */
  read(count: number): Vector;
}

let identity: Int32Array | undefined;

export function inOrder(values: ArrayLike<unknown>): Vector {
  identity ??= new Int32Array(BATCH).map((_, i) => i);
  return { values, index: identity };
}

function mapValues(values: ArrayLike<unknown>, convert: Conversion['convert']): unknown[] {
  const converted: unknown[] = [];
  for (let i = 0; i < values.length; i++) converted.push(convert ? convert(values[i] as never) : values[i]);
  return converted;
}

function allBelow(index: Int32Array, count: number, bound: number): boolean {
  for (let i = 0; i < count; i++) if (index[i] >>> 0 >= bound) return false;
  return true;
}

function levelDecoder(bytes: Uint8Array, maximum: number): HybridDecoder | undefined {
  return maximum > 0 ? new HybridDecoder(bytes, 32 - Math.clz32(maximum)) : undefined;
}

// Decoded values take a few times the room of their bytes.
const DICTIONARY_GROWTH = 3;

/** Reads one leaf of a row group, holding a page and the dictionary. An entry with no value reads as null. */
export class LeafReader implements ColumnReader {
  /** The levels of the last batch. Only a nested leaf fills both. */
  readonly definitions: Int32Array;
  readonly repetitions: Int32Array;
  private readonly index: Int32Array;
  private leftInChunk: number;
  private leftInPage = 0;
  private pageBytes = 0;
  private dictionary: unknown[] | undefined;
  private dictionaryWithNull: unknown[] | undefined;
  private definitionDecoder: HybridDecoder | undefined;
  private repetitionDecoder: HybridDecoder | undefined;
  private indexDecoder: HybridDecoder | undefined;
  private decodeValues: (count: number) => ArrayLike<unknown> = () => [];

  /** `hold` hears of each change in the bytes held, and throws if they are too many. */
  constructor(
    readonly leaf: Leaf,
    private readonly chunk: LeafChunk,
    private readonly window: ByteWindow,
    private readonly conversion: Conversion,
    private readonly nested: boolean,
    private readonly hold: (bytes: number) => void,
  ) {
    const size = Math.min(BATCH, chunk.entries);
    this.leftInChunk = chunk.entries;
    this.index = new Int32Array(size);
    this.definitions = new Int32Array(size);
    this.repetitions = new Int32Array(nested ? size : 0);
  }

  async available(): Promise<number> {
    while (this.leftInPage === 0 && this.leftInChunk > 0) {
      const page = await readPage(this.window, this.leaf, this.chunk.codec, (bytes, isDictionary) => {
        this.hold(isDictionary ? bytes * DICTIONARY_GROWTH : bytes - this.pageBytes);
        if (!isDictionary) this.pageBytes = bytes;
      });
      if (page.isDictionary) this.setDictionary(page);
      else this.startPage(page);
    }
    return Math.min(this.leftInPage, BATCH);
  }

  read(count: number): Vector {
    this.leftInPage -= count;
    this.repetitionDecoder?.read(this.repetitions, count);
    const present = this.definitionDecoder ? this.readDefinitions(this.definitionDecoder, count) : count;
    const vector = this.indexDecoder ? this.lookUp(this.indexDecoder, present, count) : this.decode(present, count);
    const { create } = this.conversion;
    if (!create) return vector;
    const created = new Array<unknown>(count);
    for (let i = 0; i < count; i++) {
      const value = vector.values[vector.index[i]];
      created[i] = value === null ? null : create(value as never);
    }
    return inOrder(created);
  }

  private setDictionary({ values, entries }: Page): void {
    if (entries > values.length * 8) throw new Error('a dictionary is shorter than its count');
    const stored = valueDecoder(values, 'PLAIN', this.leaf, () => entries)(entries);
    this.dictionary = mapValues(stored, this.conversion.convert);
    this.dictionaryWithNull = undefined;
  }

  private startPage(page: Page): void {
    const { leaf } = this;
    if (page.entries > this.leftInChunk) throw new Error(`column "${leaf.path}" has more values than it says`);
    this.leftInPage = page.entries;
    this.leftInChunk -= page.entries;
    this.definitionDecoder = levelDecoder(page.definitions, leaf.defined);
    this.repetitionDecoder = levelDecoder(page.repetitions, leaf.repeated);
    if (page.encoding?.endsWith('_DICTIONARY')) {
      this.indexDecoder = new HybridDecoder(page.values.subarray(1), page.values[0] ?? 0);
    } else {
      this.indexDecoder = undefined;
      this.decodeValues = valueDecoder(page.values, page.encoding, leaf, () => this.countValues(page));
    }
  }

  /** Counts a page's values for an encoding that is decoded whole, and holds room for them. */
  private countValues(page: Page): number {
    const decodedBytes = page.entries * (this.leaf.type.endsWith('BYTE_ARRAY') ? 64 : 8);
    this.pageBytes += decodedBytes;
    this.hold(decodedBytes);
    const levels = levelDecoder(page.definitions, this.leaf.defined);
    if (!levels) return page.entries;
    let total = 0;
    for (let left = page.entries; left > 0; left -= BATCH) total += this.readDefinitions(levels, Math.min(left, BATCH));
    return total;
  }

  /** Says how many of the entries have a value. */
  private readDefinitions(levels: HybridDecoder, count: number): number {
    const { definitions } = this;
    const { defined } = this.leaf;
    if (!this.nested && levels.skipRun(defined, count)) return count;
    levels.read(definitions, count);
    let present = 0;
    for (let i = 0; i < count; i++) if (definitions[i] === defined) present++;
    return present;
  }

  private lookUp(decoder: HybridDecoder, present: number, count: number): Vector {
    const { index, dictionary = [] } = this;
    decoder.read(index, present);
    if (!allBelow(index, present, dictionary.length)) {
      throw new Error(`column "${this.leaf.path}" points outside its dictionary`);
    }
    if (present === count) return { values: dictionary, index };
    // Kept apart, since a null makes V8 box every number in the array.
    this.dictionaryWithNull ??= [...dictionary, null];
    this.spread(index, present, count, dictionary.length);
    return { values: this.dictionaryWithNull, index };
  }

  private decode(present: number, count: number): Vector {
    const { convert } = this.conversion;
    const stored = this.decodeValues(present);
    if (present === count) return inOrder(convert ? mapValues(stored, convert) : stored);
    const values = mapValues(stored, convert);
    values.push(null);
    this.spread(inOrder(values).index, present, count, present);
    return { values, index: this.index };
  }

  /** Moves the indices of the present values to their entries, backwards so that it can work in place. */
  private spread(dense: Int32Array, present: number, count: number, nullIndex: number): void {
    const { index, definitions } = this;
    const { defined } = this.leaf;
    for (let i = count - 1, from = present; i >= 0; i--)
      index[i] = definitions[i] === defined ? dense[--from] : nullIndex;
  }
}
