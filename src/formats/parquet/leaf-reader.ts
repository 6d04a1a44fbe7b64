import type { ByteWindow } from '../../io/byte-window.js';
import type { Arena } from './arena.js';
import type { Conversion } from './conversion.js';
import { ValueDecoder } from './encodings.js';
import type { LeafChunk } from './footer.js';
import { type RunDecoder, runDecoder } from './hybrid-decoder.js';
import { type Page, PageReader } from './pages.js';
import type { Leaf } from './schema.js';
import { type ColumnReader, type Entries, entriesOf, type Vector } from './vector.js';

/** What the readers of a row group share. */
export interface GroupMemory {
  readonly arena: Arena;
  /** The most entries to decode at once. */
  readonly batch: number;
  /** Hears of each change in the bytes held, and throws if they are too many. */
  hold(bytes: number): void;
}

// Decoded values take a few times the room of their bytes.
const DICTIONARY_GROWTH = 3;

/** Reads one leaf of a row group, holding a page and the dictionary. An entry with no value reads as null. */
export class LeafReader implements ColumnReader {
  readonly create: Conversion['create'];
  /** The levels of the last batch. Only a nested leaf fills both. */
  readonly definitions: Int32Array;
  readonly repetitions: Int32Array;
  private readonly index: Int32Array;
  private readonly pages: PageReader;
  private readonly values: ValueDecoder;
  private leftInChunk: number;
  private leftInPage = 0;
  private pageBytes = 0;
  private dictionary: Entries = entriesOf([], true);
  private definitionDecoder: RunDecoder | undefined;
  private repetitionDecoder: RunDecoder | undefined;
  private indexDecoder: RunDecoder | undefined;

  constructor(
    private readonly leaf: Leaf,
    chunk: LeafChunk,
    window: ByteWindow,
    private readonly conversion: Conversion,
    private readonly nested: boolean,
    private readonly memory: GroupMemory,
  ) {
    const { arena } = memory;
    const size = Math.min(memory.batch, chunk.entries);
    this.create = conversion.create;
    this.leftInChunk = chunk.entries;
    this.index = arena.integers(size);
    this.definitions = arena.integers(nested || leaf.defined > 0 ? size : 0);
    this.repetitions = arena.integers(nested ? size : 0);
    // An arena holds what others left there, and levels that a page leaves out are 0.
    if (nested) for (const levels of [this.definitions, this.repetitions]) levels.fill(0);
    this.pages = new PageReader(window, leaf, chunk.codec, arena, (bytes, isDictionary) => {
      memory.hold(isDictionary ? bytes * DICTIONARY_GROWTH : bytes - this.pageBytes);
      if (!isDictionary) this.pageBytes = bytes;
    });
    this.values = new ValueDecoder(leaf, conversion, arena, false);
  }

  get available(): number {
    return Math.min(this.leftInPage, this.index.length);
  }

  async fetch(): Promise<void> {
    while (this.leftInPage === 0 && this.leftInChunk > 0) this.takePage(await this.pages.next());
  }

  read(count: number): Vector {
    this.leftInPage -= count;
    this.repetitionDecoder?.read(this.repetitions, count);
    const present = this.definitionDecoder ? this.readDefinitions(this.definitionDecoder, count) : count;
    const entries = this.indexDecoder ? this.lookUp(this.indexDecoder, present) : this.values.read(present);
    const dense = this.indexDecoder ? this.index : this.memory.arena.inOrder;
    if (present === count) return { entries, index: dense, hasNulls: false };
    this.spread(dense, present, count);
    return { entries, index: this.index, hasNulls: true };
  }

  private takePage(page: Page | undefined): void {
    if (page?.isDictionary) this.setDictionary(page);
    else if (page) this.startPage(page);
  }

  private setDictionary({ values, entries }: Page): void {
    if (entries > values.length * 8) throw new Error('a dictionary is shorter than its count');
    const decoder = new ValueDecoder(this.leaf, this.conversion, this.memory.arena, true);
    decoder.start(values, 'PLAIN', () => entries);
    this.dictionary = decoder.read(entries);
  }

  private startPage(page: Page): void {
    const { leaf } = this;
    if (page.entries > this.leftInChunk) throw new Error(`column "${leaf.path}" has more values than it says`);
    this.leftInPage = page.entries;
    this.leftInChunk -= page.entries;
    this.definitionDecoder = this.levelDecoder(page.definitions, leaf.defined, this.definitions);
    this.repetitionDecoder = this.levelDecoder(page.repetitions, leaf.repeated, this.repetitions);
    if (page.encoding?.endsWith('_DICTIONARY')) {
      this.indexDecoder = runDecoder(page.values.subarray(1), page.values[0] ?? 0, this.index, this.memory.arena);
    } else {
      this.indexDecoder = undefined;
      this.values.start(
        page.values,
        page.encoding,
        () => this.countValues(page),
        (bytes) => this.holdForPage(bytes),
      );
    }
  }

  private levelDecoder(bytes: Uint8Array, maximum: number, output: Int32Array): RunDecoder | undefined {
    return maximum > 0 ? runDecoder(bytes, 32 - Math.clz32(maximum), output, this.memory.arena) : undefined;
  }

  private holdForPage(bytes: number): void {
    this.pageBytes += bytes;
    this.memory.hold(bytes);
  }

  /** Counts a page's values for an encoding that is decoded whole, and holds room for them. */
  private countValues(page: Page): number {
    this.holdForPage(page.entries * (this.leaf.type.endsWith('BYTE_ARRAY') ? 64 : 8));
    const levels = this.levelDecoder(page.definitions, this.leaf.defined, this.definitions);
    if (!levels) return page.entries;
    let total = 0;
    const { batch } = this.memory;
    for (let left = page.entries; left > 0; left -= batch) total += this.readDefinitions(levels, Math.min(left, batch));
    return total;
  }

  /** Says how many of the entries have a value. */
  private readDefinitions(levels: RunDecoder, count: number): number {
    const { definitions } = this;
    const { defined } = this.leaf;
    if (!this.nested && levels.skipRun(defined, count)) return count;
    levels.read(definitions, count);
    const kernel = this.memory.arena.kernelFor(definitions);
    if (kernel) return kernel.countEqual(definitions.byteOffset, count, defined);
    let present = 0;
    for (let i = 0; i < count; i++) if (definitions[i] === defined) present++;
    return present;
  }

  private lookUp(decoder: RunDecoder, present: number): Entries {
    const { index, dictionary } = this;
    decoder.read(index, present);
    const kernel = this.memory.arena.kernelFor(index);
    if (
      kernel ? kernel.allBelow(index.byteOffset, present, dictionary.count) : allBelow(index, present, dictionary.count)
    )
      return dictionary;
    throw new Error(`column "${this.leaf.path}" points outside its dictionary`);
  }

  /** Moves the indices of the present values to their entries, backwards so that it can work in place. */
  private spread(dense: Int32Array, present: number, count: number): void {
    const { index, definitions } = this;
    const { defined } = this.leaf;
    for (let i = count - 1, from = present; i >= 0; i--) index[i] = definitions[i] === defined ? dense[--from] : -1;
  }
}

function allBelow(index: Int32Array, count: number, bound: number): boolean {
  for (let i = 0; i < count; i++) if (index[i] >>> 0 >= bound) return false;
  return true;
}
