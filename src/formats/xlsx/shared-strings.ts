import { ByteWriter } from '../../codec/bytes.js';
import { overLimit } from '../../io/read-limit.js';
import { decodeUtf8 } from '../../io/utf8.js';
import { type Cells, Kind } from './cells.js';
import { richText } from './rich-text.js';
import { nameOf, type Xml } from './xml.js';

const ITEM = nameOf('si');
const TABLE = nameOf('sst');
/** Writers number strings as they first occur, so those that repeat are among the first. These are made only once. */
const CACHED = 32_768;
const MAX_CACHED_LENGTH = 64;
/** What a string takes beside its bytes. */
const OVERHEAD = 16;

/** Strings as UTF-8, outside the heap. */
class Packed {
  private readonly writer = new ByteWriter(4096);
  private ends = new Uint32Array(1024);
  count = 0;

  get bytes(): number {
    return this.writer.pos + 4 * this.count;
  }

  add(source: Uint8Array, from: number, to: number): void {
    const { writer } = this;
    writer.ensure(to - from);
    const { bytes, pos } = writer;
    for (let i = 0; i < to - from; i++) bytes[pos + i] = source[from + i];
    writer.pos += to - from;
    if (++this.count === this.ends.length) {
      const grown = new Uint32Array(2 * this.count);
      grown.set(this.ends);
      this.ends = grown;
    }
    this.ends[this.count] = writer.pos;
  }

  at(index: number): string {
    return decodeUtf8(this.writer.bytes, this.ends[index], this.ends[index + 1]);
  }

  clear(): void {
    this.writer.pos = this.count = 0;
  }
}

/** One pass over the strings' XML. */
class Pass {
  /** The index of the next string. */
  position = 0;

  constructor(readonly xml: Xml) {}

  /** Visits the strings up to and including the one at `last`. */
  async readTo(last: number, visit: (index: number, bytes: Uint8Array, from: number, to: number) => void) {
    const { xml } = this;
    await xml.run(() => {
      while (this.position <= last) {
        const name = xml.next();
        if (name === TABLE && (xml.closing || !xml.hasContent())) throw missing(last);
        if (name === ITEM && !xml.closing) {
          const text = richText(xml);
          const { from, to } = xml;
          xml.keep();
          const encoded = text === undefined ? undefined : new TextEncoder().encode(text);
          if (encoded) visit(this.position++, encoded, 0, encoded.length);
          else visit(this.position++, xml.bytes, from, to);
        } else xml.keep();
      }
    });
  }
}

function missing(index: number): Error {
  return new Error(`a cell refers to the shared string ${index}, which is missing`);
}

/**
 * The strings that cells refer to by index, read only as far as cells reach. Those that do not fit in memory are
 * picked out of the XML again for each large batch of rows.
 */
export class SharedStrings {
  private readonly resident = new Packed();
  private readonly cached: (string | undefined)[] = [];
  /** For every string so far, the bits that its length takes. */
  private readonly magnitudes = new ByteWriter(1024);
  private first: Pass | undefined;
  private again: Pass | undefined;
  private readonly picked = new Packed();
  private pickedIndexes = new Int32Array(0);

  constructor(
    private readonly open: (() => Xml) | undefined,
    private readonly limit: number,
  ) {}

  /** Whether some strings do not fit, so that batches should be large. */
  get overflows(): boolean {
    return this.resident.count < this.magnitudes.pos;
  }

  /** Reads as far as these cells reach, and marks those whose string is empty. */
  async meet({ kinds, values, starts, rows }: Cells): Promise<void> {
    const count = starts[rows.length];
    let last = -1;
    for (let cell = 0; cell < count; cell++) {
      if (kinds[cell] !== Kind.Shared) continue;
      if (values[cell] !== values[cell] >>> 0) throw missing(values[cell]);
      if (values[cell] > last) last = values[cell];
    }
    if (last >= this.magnitudes.pos) await this.readTo(last);
    const { bytes } = this.magnitudes;
    for (let cell = 0; cell < count; cell++) {
      if (kinds[cell] === Kind.Shared && bytes[values[cell]] === 0) kinds[cell] = Kind.Empty;
    }
  }

  /** Makes `at` serve the wanted cells of some rows from `start` on, and gives the end of those rows. */
  async prepare(cells: Cells, start: number, wanted?: Uint8Array): Promise<number> {
    const { kinds, values, starts, columns, rows } = cells;
    if (!this.overflows) return rows.length;
    const indexes: number[] = [];
    let end = start;
    for (let bytes = 0; end < rows.length && bytes < this.limit / 4; end++) {
      for (let cell = starts[end]; cell < starts[end + 1]; cell++) {
        if (kinds[cell] !== Kind.Shared || values[cell] < this.resident.count || wanted?.[columns[cell]] === 0)
          continue;
        indexes.push(values[cell]);
        bytes += OVERHEAD + 2 ** this.magnitudes.bytes[values[cell]];
      }
      if (bytes > this.limit) throw overLimit(`the texts of row ${rows[end]}`, this.limit, 'read fewer `columns`');
    }
    const sorted = Int32Array.from(indexes).sort();
    await this.pick(sorted.filter((index, i) => i === 0 || index !== sorted[i - 1]));
    return end;
  }

  at(index: number): string {
    const known = index < this.cached.length ? this.cached[index] : undefined;
    if (known !== undefined) return known;
    if (index >= this.resident.count) return this.picked.at(this.placeOf(index));
    const text = this.resident.at(index);
    if (index < CACHED && text.length <= MAX_CACHED_LENGTH) this.cached[index] = text;
    return text;
  }

  async verify(): Promise<void> {
    await this.first?.xml.verify();
  }

  async close(): Promise<void> {
    await Promise.all([this.first?.xml.close(), this.again?.xml.close()]);
  }

  private async readTo(last: number): Promise<void> {
    const { open, resident, magnitudes, limit, cached } = this;
    if (!open) throw missing(last);
    this.first ??= new Pass(open());
    await this.first.readTo(last, (index, bytes, from, to) => {
      if (index > limit / 2) throw overLimit('the list of its shared strings', limit, 'export the sheet as CSV');
      if (resident.count === index && resident.bytes + to - from <= limit / 2) resident.add(bytes, from, to);
      if (index < CACHED) cached.push(undefined);
      magnitudes.byte(32 - Math.clz32(to - from));
    });
  }

  /** `indexes` rise. */
  private async pick(indexes: Int32Array<ArrayBuffer>): Promise<void> {
    const { picked } = this;
    picked.clear();
    this.pickedIndexes = indexes;
    if (indexes.length === 0) return;
    if (!this.again || this.again.position > indexes[0]) {
      await this.again?.xml.close();
      this.again = new Pass((this.open as () => Xml)());
    }
    await this.again.readTo(indexes[indexes.length - 1], (index, bytes, from, to) => {
      if (index === indexes[picked.count]) picked.add(bytes, from, to);
    });
  }

  private placeOf(index: number): number {
    const indexes = this.pickedIndexes;
    let low = 0;
    for (let high = indexes.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (indexes[middle] < index) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
