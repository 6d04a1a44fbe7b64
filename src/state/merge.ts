// Reading sequences in order. A step gives a promise only when it must fetch, so most records cost no await.

import { comparePositions, type Position, type Segment, type Sequence } from './manifest.js';
import { endOfRecord, RecordReader } from './record.js';
import { pageBefore } from './segment.js';
import type { Opened } from './segment-cache.js';
import type { Fetched, Shelf } from './shelf.js';

export const FIRST: Position = [Number.NEGATIVE_INFINITY, 0];
export const LAST: Position = [Number.POSITIVE_INFINITY, 0];

export interface Scan {
  /** Sequences of state are given newest first, and only the newest record of a key is read. */
  readonly isState: boolean;
  readonly from?: Position;
  /** The first position that is not wanted. */
  readonly to?: Position;
}

class Cursor extends RecordReader {
  done = false;
  private readonly segments: Segment[];
  private opened: Opened | undefined = undefined;
  private fetched: Fetched | undefined = undefined;
  /** The next to fetch. */
  private page = 0;
  /** It grows, as a scan of state often wants only a few records. */
  private fetchBytes: number;
  private readonly from: Position;
  private readonly endSlot: number;
  private readonly endHash: number;

  constructor(
    private readonly shelf: Shelf,
    sequence: Sequence,
    private readonly scan: Required<Scan>,
    private readonly mostBytes: number,
    /** Among equal records, the lowest comes first. */
    readonly rank: number,
  ) {
    super(shelf.classes);
    const { from, to, isState } = scan;
    this.segments = sequence.filter(
      ({ first, last }) => comparePositions(last, from) >= 0 && comparePositions(first, to) < 0,
    );
    const first = this.segments[0]?.first ?? from;
    this.from = comparePositions(first, from) > 0 ? first : from;
    [this.endSlot, this.endHash] = to;
    this.fetchBytes = Math.min(mostBytes, isState ? shelf.gap : mostBytes);
  }

  async start(): Promise<void> {
    const [slot, hash] = this.from;
    await this.fetch();
    while (!this.done && this.isBefore(slot, hash)) {
      const fetching = this.next();
      if (fetching) await fetching;
    }
  }

  next(): Promise<void> | undefined {
    const at = endOfRecord(this.view, this.at);
    if (at === this.bytes.length) return this.fetch();
    this.moveTo(at);
    this.done = !this.isBefore(this.endSlot, this.endHash);
    return undefined;
  }

  private async fetch(): Promise<void> {
    const { shelf, segments, scan } = this;
    this.fetched?.release();
    this.fetched = undefined;
    if (this.opened && this.page === this.opened.index.slots.length) {
      segments.shift();
      this.opened = undefined;
    }
    this.done = segments.length === 0;
    if (this.done) return;
    if (!this.opened) {
      this.opened = await shelf.open(segments[0], scan.isState);
      this.page = pageBefore(this.opened.index, ...this.from);
    }
    const { index, body } = this.opened;
    const first = this.page++;
    const last = pageBefore(index, ...scan.to);
    while (this.page <= last && (body || index.starts[this.page] - index.starts[first] < this.fetchBytes)) this.page++;
    this.fetchBytes = Math.min(this.mostBytes, this.fetchBytes * 4);
    this.fetched = await shelf.pages(segments[0], this.opened, [[first, this.page]]);
    this.use(this.fetched.parts[0], index.tables).moveTo(0);
    this.done = !this.isBefore(this.endSlot, this.endHash);
    await shelf.workspace.checkIn();
  }
}

/** The records of several sequences as one. */
export class Merge {
  /** Holds until `next` is called. Undefined after the last. */
  record: RecordReader | undefined;

  private constructor(
    private readonly heap: Cursor[],
    private readonly isState: boolean,
  ) {
    this.record = heap.sort((a, b) => a.compare(b) || a.rank - b.rank)[0];
  }

  static async open(shelf: Shelf, sequences: readonly Sequence[], scan: Scan): Promise<Merge> {
    const whole = { isState: scan.isState, from: scan.from ?? FIRST, to: scan.to ?? LAST };
    const share = (shelf.bufferBytes * 2) / sequences.length;
    const cursors = sequences.map((sequence, rank) => new Cursor(shelf, sequence, whole, share, rank));
    await Promise.all(cursors.map((cursor) => cursor.start()));
    return new Merge(
      cursors.filter(({ done }) => !done),
      scan.isState,
    );
  }

  next(): Promise<void> | undefined {
    for (const { heap } = this; ; ) {
      const hides = this.isState && (this.equalsTop(1) || this.equalsTop(2));
      const fetching = heap[0].next();
      if (fetching) return this.after(fetching, hides);
      this.sink();
      if (!hides) return undefined;
    }
  }

  private async after(fetching: Promise<void>, hides: boolean): Promise<void> {
    await fetching;
    this.sink();
    if (hides) await this.next();
  }

  private equalsTop(place: number): boolean {
    return place < this.heap.length && this.heap[0].compare(this.heap[place]) === 0;
  }

  /** Finds the place of the cursor at the top, which has moved on. */
  private sink(): void {
    const { heap } = this;
    const moving = heap[0].done ? (heap.pop() as Cursor) : heap[0];
    if (heap.length === 0) {
      this.record = undefined;
      return;
    }
    let place = 0;
    for (let child = 1; child < heap.length; child = place * 2 + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      if (precedes(moving, heap[child])) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = moving;
    this.record = heap[0];
  }
}

function precedes(a: Cursor, b: Cursor): boolean {
  return (a.compare(b) || a.rank - b.rank) < 0;
}
