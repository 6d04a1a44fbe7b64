import { ByteWriter, viewOf } from '../codec/bytes.js';
import { checksum } from '../codec/checksum.js';
import { compress } from '../codec/compress.js';
import { Encoder } from '../codec/encoder.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import { writeKey } from '../codec/key-words.js';
import { writeNumber } from '../codec/primitives.js';
import type { PairBatch } from './pair-batch.js';
import { HashRouter, type KeyRouter } from './routing.js';
import { GATHERING, type KeySample } from './samples.js';
import type { Reservation, Workspace } from './workspace.js';

/** One block of records in bucket order, and its index. A bucket's part of a run is a segment. */
export interface Run {
  readonly block: number;
  /** Where each segment starts, and then where the last one ends. */
  readonly offsets: Uint32Array;
  readonly counts: Uint32Array;
  readonly checksums: Uint32Array;
  readonly shapes: ReturnType<Encoder['shapes']>;
  readonly compressed: boolean;
}

/** The index of some consecutive buckets alone, as one partition's reader needs it. */
export function sliceRun(run: Run, start: number, end: number): Run {
  return {
    ...run,
    offsets: run.offsets.slice(start, end + 1),
    counts: run.counts.slice(start, end),
    checksums: run.checksums.slice(start, end),
  };
}

export function runBytes(run: Run): number {
  return run.offsets[run.counts.length] - run.offsets[0];
}

const NEVER = 2 ** 29;
/** Ahead of each record that waits: its bucket, and where it ends. */
const HEADER = 8;
/** From this many bytes on, a call into the runtime copies faster than a loop. */
const BULK_COPY = 192;

/** The last finished writer's buffer. Fresh memory costs a page fault for every few records. */
let spare: WeakRef<ByteWriter> | undefined;

/**
 * Encodes records one after another, and deals them out to their buckets as it writes a block. Each `add` method is
 * true once it is time to `flush`.
 */
export class RunWriter {
  readonly runs: Run[] = [];
  records = 0;
  private out: ByteWriter;
  private counts: Uint32Array;
  private readonly sizes: Uint32Array;
  private untilSample = 0;
  private finished = false;
  private readonly capacity: number;
  private readonly encoder: Encoder;
  private readonly reservation: Reservation;

  constructor(
    buckets: number,
    private readonly workspace: Workspace,
    private readonly sample?: KeySample,
  ) {
    this.untilSample = sample?.stride ?? NEVER;
    this.out = spare?.deref() ?? new ByteWriter();
    spare = undefined;
    this.counts = new Uint32Array(buckets);
    this.sizes = new Uint32Array(buckets);
    this.capacity = workspace.limits.writeBuffer;
    this.encoder = new Encoder(workspace.classes);
    this.reservation = workspace.reserve();
  }

  /** For readers that hash: the key stays in canonical form. */
  addKeyed(bucket: number, key: KeyBuffer, value: unknown): boolean {
    const { out } = this;
    const start = out.pos;
    out.pos += HEADER;
    key.write(out);
    if (GATHERING && --this.untilSample === 0) this.untilSample = this.sample?.add(key.get(), bucket) ?? NEVER;
    this.encoder.write(out, value);
    return this.added(bucket, start);
  }

  /** As `addKeyed`, for all that is left of a batch. */
  addBatch(batch: PairBatch, router: KeyRouter): boolean {
    const { words, starts, sizes, hashes, numbers, indices, at, count } = batch;
    const { out } = this;
    if (router instanceof HashRouter)
      for (let i = at; i < count; i++) indices[i] = router.place(words[starts[i]], hashes[i]);
    else for (let i = at; i < count; i++) indices[i] = router.bucketOf(batch.keyAt(i));
    out.ensure((starts[count] - starts[at]) * 4 + (count - at) * (HEADER + 18));
    for (let i = at; i < count; i++) {
      const start = out.pos;
      out.pos = writeKey(out.view, start + HEADER, words, starts[i], sizes[i], starts[i + 1] - starts[i]);
      writeNumber(out, numbers[i]);
      this.added(indices[i], start);
    }
    if (GATHERING) this.sampleBatch(batch);
    batch.at = count;
    return out.pos >= this.capacity;
  }

  addPair(bucket: number, key: unknown, value: unknown): boolean {
    const { out } = this;
    const start = out.pos;
    out.pos += HEADER;
    this.encoder.write(out, key);
    if (GATHERING && --this.untilSample === 0) this.untilSample = this.sample?.add(key, bucket) ?? NEVER;
    this.encoder.write(out, value);
    return this.added(bucket, start);
  }

  addRow(bucket: number, row: unknown): boolean {
    const { out } = this;
    const start = out.pos;
    out.pos += HEADER;
    this.encoder.write(out, row);
    return this.added(bucket, start);
  }

  async flush(): Promise<void> {
    const { out, counts, sizes } = this;
    if (out.pos === 0) return;
    const compressed = this.workspace.limits.compress;
    this.reservation.set(out.pos * 2);
    let offsets = offsetsOf(sizes);
    let fill = (target: Uint8Array): void => deal(out, offsets.slice(), target);
    if (compressed) {
      const whole = new Uint8Array(offsets[sizes.length]);
      fill(whole);
      const segments = Array.from(sizes, (size, bucket) => {
        const bytes = whole.subarray(offsets[bucket], offsets[bucket + 1]);
        return size > 0 ? compress(bytes) : bytes;
      });
      offsets = offsetsOf(segments.map(({ length }) => length));
      fill = (target) => {
        for (const [bucket, bytes] of segments.entries()) target.set(bytes, offsets[bucket]);
      };
    }
    const checksums = new Uint32Array(sizes.length);
    const block = await this.workspace.blocks.put(offsets[sizes.length], 'execution', (target) => {
      fill(target);
      for (let bucket = 0; bucket < sizes.length; bucket++) {
        if (counts[bucket] > 0) checksums[bucket] = checksum(target, offsets[bucket], offsets[bucket + 1]);
        this.records += counts[bucket];
      }
    });
    this.runs.push({ block: block as number, offsets, counts, checksums, shapes: this.encoder.shapes(), compressed });
    this.counts = new Uint32Array(sizes.length);
    sizes.fill(0);
    out.pos = 0;
  }

  async finish(): Promise<Run[]> {
    if (this.finished) return this.runs;
    await this.flush();
    this.finished = true;
    spare = new WeakRef(this.out);
    this.out = new ByteWriter(0);
    this.reservation.set(0);
    return this.runs;
  }

  private added(bucket: number, start: number): boolean {
    const { view, pos } = this.out;
    view.setInt32(start, bucket, true);
    view.setInt32(start + 4, pos, true);
    this.counts[bucket]++;
    this.sizes[bucket] += pos - start - HEADER;
    return pos >= this.capacity;
  }

  private sampleBatch(batch: PairBatch): void {
    let next = batch.at + this.untilSample - 1;
    while (next < batch.count) next += this.sample?.add(batch.keyAt(next).get(), batch.indices[next]) ?? NEVER;
    this.untilSample = next + 1 - batch.count;
  }
}

function offsetsOf(sizes: ArrayLike<number>): Uint32Array {
  const offsets = new Uint32Array(sizes.length + 1);
  for (let bucket = 0; bucket < sizes.length; bucket++) offsets[bucket + 1] = offsets[bucket] + sizes[bucket];
  return offsets;
}

/** Copies each waiting record to the place of its bucket in `target`, and moves that place on. */
function deal({ bytes, view, pos: total }: ByteWriter, places: Uint32Array, target: Uint8Array): void {
  const targetView = viewOf(target);
  for (let next = 0; next < total; ) {
    const bucket = view.getInt32(next, true);
    const from = next + HEADER;
    next = view.getInt32(next + 4, true);
    const length = next - from;
    const to = places[bucket] | 0;
    places[bucket] = to + length;
    if (length < 4) for (let i = 0; i < length; i++) target[to + i] = bytes[from + i];
    else if (length >= BULK_COPY) target.set(bytes.subarray(from, next), to);
    else {
      // The last word overlaps the one before it, so that no bytes are left over.
      const last = length - 4;
      for (let i = 0; i < last; i += 4) targetView.setInt32(to + i, view.getInt32(from + i, true), true);
      targetView.setInt32(to + last, view.getInt32(from + last, true), true);
    }
  }
}
