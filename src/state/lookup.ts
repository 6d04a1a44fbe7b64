import { parallelBy } from '../io/in-parallel.js';
import { fingerprint, mayHold } from './key-filter.js';
import type { Position, Segment, Sequence } from './manifest.js';
import { endOfRecord, Mark, RecordReader } from './record.js';
import type { RecordBuffer } from './record-buffer.js';
import { pageBefore, type SegmentIndex } from './segment.js';
import type { Shelf } from './shelf.js';

const UNKNOWN = -1;
const REMOVED = -2;
/** Reads that are under way at once. */
const MAX_READS = 32;

/** Finds the stored records of many keys at once, so that neighbours share a read and the other reads overlap. */
export class Lookup {
  /** Shows the record that `has` last found. */
  readonly stored: RecordReader;
  private readonly found: RecordBuffer;
  private readonly page: RecordReader;
  /** By key: where its record is in `found`. */
  private places = new Int32Array(0);
  private prints = new Int32Array(0);
  private starts: readonly number[] = [];
  /** How many keys to take at once. It falls where their records are large. */
  private width = Number.POSITIVE_INFINITY;

  /** `sequences` are newest first. */
  constructor(
    private readonly shelf: Shelf,
    private readonly sequences: readonly Sequence[],
    /** Shows the records whose keys are wanted. */
    private readonly probe: RecordReader,
  ) {
    this.found = shelf.newBuffer();
    this.stored = new RecordReader(shelf.classes);
    this.page = new RecordReader(shelf.classes);
  }

  /** `starts` are those of the probe's records, in order. It takes some from `first` on, and gives where they end. */
  async find(starts: readonly number[], first: number): Promise<number> {
    if (this.places.length < starts.length) {
      [this.places, this.prints] = [new Int32Array(starts.length), new Int32Array(starts.length)];
    }
    this.starts = starts;
    for (;;) {
      const end = Math.min(starts.length, first + this.width);
      this.found.clear();
      this.places.fill(UNKNOWN, first, end);
      if (await this.search(first, end)) {
        if (this.found.size < this.shelf.bufferBytes / 4) this.width *= 2;
        this.found.show(this.stored);
        return end;
      }
      this.width = Math.ceil((end - first) / 4);
    }
  }

  has(index: number): boolean {
    if (this.places[index] < 0) return false;
    this.stored.moveTo(this.places[index]);
    return true;
  }

  close(): void {
    this.found.close();
  }

  /** False if what it finds does not fit. */
  private async search(first: number, end: number): Promise<boolean> {
    if (this.sequences.length === 0) return true;
    for (let i = first; i < end; i++) this.prints[i] = fingerprint(this.probe.view, this.starts[i]);
    const room = end - first > 1 ? this.shelf.bufferBytes * 2 : Number.POSITIVE_INFINITY;
    for (const sequence of this.sequences) {
      const wanted = sequence.flatMap((segment) => {
        const from = this.firstFrom(segment.first, first, end);
        const to = this.firstFrom([segment.last[0], segment.last[1] + 1], from, end);
        return segment.entries > 0 && this.places.subarray(from, to).includes(UNKNOWN) ? { segment, from, to } : [];
      });
      await parallelBy(this.shelf.lanes)(wanted, ({ segment, from, to }) =>
        this.searchSegment(segment, from, to, room),
      );
      if (this.found.size > room) return false;
    }
    return true;
  }

  /** The first key that is not before a position. */
  private firstFrom([slot, hash]: Position, first: number, end: number): number {
    let low = first;
    for (let high = end; low < high; ) {
      const middle = (low + high) >> 1;
      this.probe.moveTo(this.starts[middle]);
      if (this.probe.isBefore(slot, hash)) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private async searchSegment(segment: Segment, first: number, end: number, room: number): Promise<void> {
    const { shelf, found } = this;
    if (found.size > room) return;
    const opened = await shelf.open(segment, true);
    const { index } = opened;
    const [keys, pages] = this.candidates(index, first, end);
    for (let next = 0; next < keys.length && found.size <= room; ) {
      const reads = readsFor(
        index,
        pages,
        next,
        opened.body ? Number.POSITIVE_INFINITY : shelf.gap,
        shelf.bufferBytes / Math.min(2, shelf.lanes),
      );
      const { parts, release } = await shelf.pages(segment, opened, reads);
      for (const [i, read] of reads.entries()) {
        this.page.use(parts[i], index.tables);
        next = this.searchPages(index, read, keys, pages, next);
      }
      release();
    }
  }

  /** The keys that the segment may hold, and the page of each. */
  private candidates(index: SegmentIndex, first: number, end: number): [keys: number[], pages: number[]] {
    const { places, prints, probe, starts } = this;
    const keys: number[] = [];
    const pages: number[] = [];
    for (let i = first; i < end; i++) {
      if (places[i] !== UNKNOWN || !mayHold(index.filter, prints[i])) continue;
      probe.moveTo(starts[i]);
      keys.push(i);
      pages.push(pageBefore(index, probe.slot, probe.hash + 1));
    }
    return [keys, pages];
  }

  /** Looks for the candidates from `from` on that lie in one read, and gives the next. */
  private searchPages(
    index: SegmentIndex,
    [first, end]: number[],
    keys: number[],
    pages: number[],
    from: number,
  ): number {
    const { page, probe, found, places } = this;
    const base = index.starts[first];
    let next = from;
    for (let at = 0; next < keys.length && pages[next] < end; next++) {
      probe.moveTo(this.starts[keys[next]]);
      const pageEnd = index.starts[pages[next] + 1] - base;
      for (at = Math.max(at, index.starts[pages[next]] - base); at < pageEnd; at = endOfRecord(page.view, at)) {
        page.moveTo(at);
        const order = page.compare(probe);
        if (order < 0) continue;
        if (order === 0) places[keys[next]] = page.table === Mark.Removed ? REMOVED : found.size;
        if (order === 0 && page.table !== Mark.Removed) found.copy(page);
        break;
      }
    }
    return next;
  }
}

/** Joins the pages from `pages[from]` on into a few reads, of about `most` bytes in all. */
function readsFor({ starts }: SegmentIndex, pages: number[], from: number, gap: number, most: number) {
  const reads: [first: number, end: number][] = [];
  for (let i = from, bytes = 0; i < pages.length && bytes < most; i++) {
    const page = pages[i];
    const last = reads.at(-1);
    const isNear = last !== undefined && starts[page] - starts[last[1]] <= gap;
    if (!isNear && reads.length === MAX_READS) break;
    bytes += starts[page + 1] - starts[isNear ? last[1] : page];
    if (isNear) last[1] = page + 1;
    else reads.push([page, page + 1]);
  }
  return reads;
}
