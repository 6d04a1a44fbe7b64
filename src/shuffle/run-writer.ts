import { ByteWriter } from '../codec/bytes.js';
import { checksum } from '../codec/checksum.js';
import { compress } from '../codec/compress.js';
import { Encoder } from '../codec/encoder.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import { releaseBuffers } from '../storage/buffer-release.js';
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

const NOTHING = new Uint8Array(0);
const NEVER = 2 ** 29;

/** Encodes records straight into their buckets. Each `add` method is true once it is time to `flush`. */
export class RunWriter {
  readonly runs: Run[] = [];
  records = 0;
  private readonly buffers: (ByteWriter | undefined)[];
  private counts: Uint32Array;
  private buffered = 0;
  private untilSample = 0;
  private readonly capacity: number;
  private readonly encoder: Encoder;
  private readonly reservation: Reservation;

  constructor(
    buckets: number,
    private readonly workspace: Workspace,
    private readonly sample?: KeySample,
  ) {
    this.untilSample = sample?.stride ?? NEVER;
    this.buffers = Array.from({ length: buckets }, () => undefined);
    this.counts = new Uint32Array(buckets);
    this.capacity = workspace.limits.writeBuffer;
    this.encoder = new Encoder(workspace.classes);
    this.reservation = workspace.reserve();
  }

  /** For readers that hash: the key stays in canonical form. */
  addKeyed(bucket: number, key: KeyBuffer, value: unknown): boolean {
    const out = this.buffers[bucket] ?? this.open(bucket);
    const start = out.pos;
    key.write(out);
    if (GATHERING && --this.untilSample === 0) this.untilSample = this.sample?.add(key.get(), bucket) ?? NEVER;
    this.encoder.write(out, value);
    return this.added(bucket, out.pos - start);
  }

  addPair(bucket: number, key: unknown, value: unknown): boolean {
    const out = this.buffers[bucket] ?? this.open(bucket);
    const start = out.pos;
    this.encoder.write(out, key);
    if (GATHERING && --this.untilSample === 0) this.untilSample = this.sample?.add(key, bucket) ?? NEVER;
    this.encoder.write(out, value);
    return this.added(bucket, out.pos - start);
  }

  addRow(bucket: number, row: unknown): boolean {
    const out = this.buffers[bucket] ?? this.open(bucket);
    const start = out.pos;
    this.encoder.write(out, row);
    return this.added(bucket, out.pos - start);
  }

  async flush(): Promise<void> {
    if (this.buffered === 0) return;
    const { buffers, counts } = this;
    const compressed = this.workspace.limits.compress;
    this.reservation.set(this.buffered * 2);
    const segments = buffers.map((out) => {
      const bytes = out?.pos ? out.bytes.subarray(0, out.pos) : NOTHING;
      return compressed && bytes.length > 0 ? compress(bytes) : bytes;
    });
    const offsets = new Uint32Array(buffers.length + 1);
    const checksums = new Uint32Array(buffers.length);
    segments.forEach((bytes, bucket) => {
      offsets[bucket + 1] = offsets[bucket] + bytes.length;
      if (bytes.length > 0) checksums[bucket] = checksum(bytes, 0, bytes.length);
      this.records += counts[bucket];
    });
    const block = await this.workspace.blocks.put(offsets[buffers.length], 'execution', (target) => {
      for (let bucket = 0; bucket < segments.length; bucket++) target.set(segments[bucket], offsets[bucket]);
    });
    this.runs.push({ block: block as number, offsets, counts, checksums, shapes: this.encoder.shapes(), compressed });
    // With sorted input each bucket in turn would grow to the whole buffer's size, and stay there.
    const fairShare = (2 * this.capacity) / buffers.length;
    buffers.forEach((out, bucket) => {
      if (!out) return;
      if (out.bytes.length > Math.max(fairShare, 4 * out.pos)) buffers[bucket] = undefined;
      out.pos = 0;
    });
    this.counts = new Uint32Array(buffers.length);
    this.buffered = 0;
  }

  async finish(): Promise<Run[]> {
    await this.flush();
    releaseBuffers(this.buffers.map((out) => out?.bytes));
    this.buffers.fill(undefined);
    this.reservation.set(0);
    return this.runs;
  }

  private open(bucket: number): ByteWriter {
    const out = new ByteWriter(64);
    this.buffers[bucket] = out;
    return out;
  }

  private added(bucket: number, bytes: number): boolean {
    this.counts[bucket]++;
    this.buffered += bytes;
    return this.buffered >= this.capacity;
  }
}
