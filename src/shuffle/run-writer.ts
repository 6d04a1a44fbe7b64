import { ByteWriter } from '../codec/bytes.js';
import { checksum } from '../codec/checksum.js';
import { compress } from '../codec/compress.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import type { Need } from '../schema/need.js';
import { deal, HEADER } from './deal.js';
import type { PairBatch } from './pair-batch.js';
import { HashRouter, type KeyRouter } from './routing.js';
import type { Run } from './run.js';
import type { KeySample } from './samples.js';
import { ValueWriter } from './value-writer.js';
import type { Reservation, Workspace } from './workspace.js';

const NEVER = 2 ** 29;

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
  /** By bucket: the records that wait, and then their bytes. */
  private readonly tallies: Int32Array;
  private readonly counts: Int32Array;
  private readonly sizes: Int32Array;
  private untilSample = 0;
  private finished = false;
  private readonly capacity: number;
  private readonly values: ValueWriter;
  private readonly sample: KeySample | undefined;
  private readonly reservation: Reservation;

  constructor(
    buckets: number,
    private readonly workspace: Workspace,
    { need = 'all', sample }: { readonly need?: Need; readonly sample?: KeySample } = {},
  ) {
    this.sample = sample;
    this.untilSample = sample?.stride ?? NEVER;
    this.out = spare?.deref() ?? new ByteWriter();
    spare = undefined;
    this.tallies = new Int32Array(buckets * 2);
    this.counts = this.tallies.subarray(0, buckets);
    this.sizes = this.tallies.subarray(buckets);
    this.capacity = workspace.limits.writeBuffer;
    this.values = new ValueWriter(workspace.classes, need);
    this.reservation = workspace.reserve();
  }

  /** For readers that hash: the key stays in canonical form. */
  addKeyed(bucket: number, key: KeyBuffer, value: unknown): boolean {
    const { out } = this;
    const start = out.pos;
    out.pos += HEADER;
    key.write(out);
    if (--this.untilSample === 0) this.untilSample = this.sample?.add(key.get(), bucket) ?? NEVER;
    this.values.write(out, value);
    return this.added(bucket, start);
  }

  /** As `addKeyed`, for all that is left of a batch. */
  addBatch(batch: PairBatch, router: KeyRouter): boolean {
    const { out, tallies } = this;
    const { at, count } = batch;
    const buckets = this.counts.length;
    const hashed = router instanceof HashRouter;
    const many = buckets > batch.kernel.MAX_BUCKETS;
    if (many || !hashed) for (let i = at; i < count; i++) batch.indices[i] = router.bucketOf(batch.keyAt(i));
    if (many) for (let i = at; i < count; i++) this.addKeyed(batch.indices[i], batch.keyAt(i), batch.numbers[i]);
    else {
      const kernel = batch.enter();
      const { bytes, words, TALLIES, OUTPUT } = kernel;
      if (hashed) kernel.route(at, count, router.partitions, router.buckets);
      else kernel.indices.set(batch.indices);
      kernel.numbers.set(batch.numbers);
      words.set(tallies, TALLIES >> 2);
      out.append(bytes.subarray(OUTPUT, OUTPUT + kernel.encode(at, count, out.pos, buckets)));
      tallies.set(words.subarray(TALLIES >> 2, (TALLIES >> 2) + tallies.length));
      if (this.sample) this.sampleBatch(batch);
    }
    batch.at = count;
    return out.pos >= this.capacity;
  }

  addPair(bucket: number, key: unknown, value: unknown): boolean {
    const { out } = this;
    const start = out.pos;
    out.pos += HEADER;
    this.values.encoder.write(out, key);
    if (--this.untilSample === 0) this.untilSample = this.sample?.add(key, bucket) ?? NEVER;
    this.values.write(out, value);
    return this.added(bucket, start);
  }

  addRow(bucket: number, row: unknown): boolean {
    const { out } = this;
    const start = out.pos;
    out.pos += HEADER;
    this.values.write(out, row);
    return this.added(bucket, start);
  }

  async flush(): Promise<void> {
    const { out, sizes } = this;
    if (out.pos === 0) return;
    const counts = new Uint32Array(this.counts);
    const records = counts.reduce((sum, count) => sum + count, 0);
    const compressed = this.workspace.limits.compress;
    this.reservation.set(out.pos * 2);
    let offsets = offsetsOf(sizes);
    let fill = (target: Uint8Array): void => deal(out, records, offsets.slice(0, -1), target);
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
      }
    });
    this.runs.push({ block: block as number, offsets, counts, checksums, tables: this.values.tables(), compressed });
    this.records += records;
    this.tallies.fill(0);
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
    const { indices } = batch.kernel;
    let next = batch.at + this.untilSample - 1;
    while (next < batch.count) next += this.sample?.add(batch.keyAt(next).get(), indices[next]) ?? NEVER;
    this.untilSample = next + 1 - batch.count;
  }
}

function offsetsOf(sizes: ArrayLike<number>): Uint32Array {
  const offsets = new Uint32Array(sizes.length + 1);
  for (let bucket = 0; bucket < sizes.length; bucket++) offsets[bucket + 1] = offsets[bucket] + sizes[bucket];
  return offsets;
}
