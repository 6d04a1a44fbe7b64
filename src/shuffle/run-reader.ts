import { checksum } from '../codec/checksum.js';
import { decompress } from '../codec/compress.js';
import type { Decoder } from '../codec/decoder.js';
import type { Need } from '../schema/need.js';
import { blockLost } from '../storage/blocks.js';
import type { Run } from './run.js';
import { decoderFor, type ValueTables } from './value-writer.js';
import type { Workspace } from './workspace.js';

/** Records ready to be read. The decoder is reused once the next segment is asked for. */
export interface Segment {
  readonly decoder: Decoder;
  readonly count: number;
  /** Those of its run, where `decoder` is at the start of the segment's own bytes. */
  readonly tables?: ValueTables;
}

/** One bucket's records across all runs, in the order in which they were written. It can be read many times. */
export interface Bucket {
  readonly bytes: number;
  readonly count: number;
  /** Segments, as many at a time as one fetch brings. */
  fetches(): AsyncIterable<Iterable<Segment>>;
}

/** Consecutive buckets of consecutive runs: what one fetch brings. */
interface Window {
  readonly firstBucket: number;
  readonly endBucket: number;
  readonly runs: number[];
  data?: Promise<Uint8Array[]>;
  /** Passes that are in the middle of it. */
  readers: number;
}

/** Reads runs bucket by bucket, one window ahead, within `maxBytesInFlight`. */
export class RunReader {
  readonly buckets: Bucket[] = [];
  private readonly windows: Window[] = [];
  private readonly decoders: Decoder[] = [];
  private held: Window[] = [];

  constructor(
    private readonly runs: readonly Run[],
    bucketCount: number,
    private readonly workspace: Workspace,
    /** Of each value, or of each row where there are no keys. */
    private readonly need: Need = 'all',
  ) {
    const limit = workspace.limits.maxBytesInFlight / 2;
    const sizes = new Float64Array(bucketCount);
    const counts = new Float64Array(bucketCount);
    for (const run of runs) {
      for (let bucket = 0; bucket < bucketCount; bucket++) {
        sizes[bucket] += run.offsets[bucket + 1] - run.offsets[bucket];
        counts[bucket] += run.counts[bucket];
      }
    }
    for (let first = 0, end = 1; first < bucketCount; first = end++) {
      for (let size = sizes[first]; end < bucketCount && size + sizes[end] <= limit; end++) size += sizes[end];
      const from = this.windows.length;
      this.addWindows(first, end, limit);
      const to = this.windows.length;
      for (let bucket = first; bucket < end; bucket++) {
        const fetches = () => this.fetches(bucket, from, counts[bucket] > 0 ? to : from);
        this.buckets.push({ bytes: sizes[bucket], count: counts[bucket], fetches });
      }
    }
  }

  /** Frees runs that this task wrote for itself. */
  async drop(): Promise<void> {
    this.hold([]);
    await this.workspace.blocks.drop(this.runs.map((run) => run.block));
  }

  private addWindows(firstBucket: number, endBucket: number, limit: number): void {
    let size = Number.POSITIVE_INFINITY;
    this.runs.forEach(({ offsets }, index) => {
      const bytes = offsets[endBucket] - offsets[firstBucket];
      if (bytes === 0) return;
      if (size + bytes > limit) {
        this.windows.push({ firstBucket, endBucket, runs: [], readers: 0 });
        size = 0;
      }
      this.windows[this.windows.length - 1].runs.push(index);
      size += bytes;
    });
  }

  private async *fetches(bucket: number, from: number, to: number): AsyncIterable<Iterable<Segment>> {
    for (let index = from; index < to; index++) {
      const wanted = this.windows.slice(index, index + 2);
      this.hold(wanted);
      const [window] = wanted;
      window.readers++;
      try {
        const data = (await window.data) as Uint8Array[];
        await this.workspace.checkIn();
        yield this.segments(bucket, window, data);
      } finally {
        window.readers--;
      }
    }
  }

  /** Fetches these windows, and frees the others. */
  private hold(wanted: Window[]): void {
    for (const window of this.held) {
      if (wanted.includes(window)) continue;
      if (window.readers === 0) window.data?.then(this.workspace.blocks.release, () => {});
      window.data = undefined;
    }
    this.held = wanted;
    for (const window of wanted) window.data ??= this.fetch(window);
  }

  private fetch({ firstBucket, endBucket, runs }: Window): Promise<Uint8Array[]> {
    const data = this.workspace.blocks.read(
      runs.map((index) => {
        const { block, offsets } = this.runs[index];
        return { block, start: offsets[firstBucket], end: offsets[endBucket] };
      }),
    );
    // A window that was read ahead may never be awaited.
    data.catch(() => {});
    return data;
  }

  private *segments(bucket: number, window: Window, data: Uint8Array[]): Iterable<Segment> {
    for (let i = 0; i < data.length; i++) {
      const index = window.runs[i];
      const run = this.runs[index];
      if (run.counts[bucket] === 0) continue;
      const base = run.offsets[window.firstBucket];
      const bytes = data[i].subarray(run.offsets[bucket] - base, run.offsets[bucket + 1] - base);
      if (checksum(bytes, 0, bytes.length) !== run.checksums[bucket]) throw blockLost(run.block, 'damaged');
      this.decoders[index] ??= decoderFor(run.tables, this.workspace.classes, this.need);
      const decoder = this.decoders[index];
      decoder.reset(run.compressed ? decompress(bytes) : bytes);
      yield { decoder, count: run.counts[bucket], tables: run.tables };
      // Or each run's decoder would hold on to the last window that it read.
      decoder.reset(NOTHING);
    }
  }
}

const NOTHING = new Uint8Array(0);

/** A bucket's segments one by one. */
export async function* segmentsOf(bucket: Bucket): AsyncIterable<Segment> {
  for await (const segments of bucket.fetches()) yield* segments;
}
