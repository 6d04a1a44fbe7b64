// The reduce side of a summary.

import { compile } from '../codec/generate.js';
import { hashWords } from '../codec/key-words.js';
import { objectLiteral, setField } from '../codec/object-shape.js';
import { MillraceError } from '../errors.js';
import { SPLIT_BUCKETS } from '../shuffle/routing.js';
import { type Bucket, RunReader, segmentsOf } from '../shuffle/run-reader.js';
import { RunWriter } from '../shuffle/run-writer.js';
import { BATCH_BYTES, BATCH_ROWS, type Reservation, type Workspace } from '../shuffle/workspace.js';
import { formatBytes } from '../storage/byte-size.js';
import type { Accumulator, Surroundings } from './accumulator.js';
import { type Block, BlockCutter, BlockMerger, type Router } from './blocks.js';
import type { Summary } from './spec.js';
import { SummaryTable } from './summary-table.js';
import { missingSources, type Tally } from './tally.js';

type Results = (accumulators: readonly Accumulator[], group: number, numbers: Float64Array, at: number) => unknown;

function resultsMaker({ specs }: Summary): Results {
  const names = specs.map(([name]) => name);
  const literal = objectLiteral(names, (k) => `accumulators[${k}].result(group, numbers, at)`);
  const plain: Results = (accumulators, group, numbers, at) => {
    const results = {};
    for (const [k, name] of names.entries()) setField(results, name, accumulators[k].result(group, numbers, at));
    return results;
  };
  return compile<Results>(`return (accumulators, group, numbers, at) => (${literal})`, {}, 'summary') ?? plain;
}

/** Merges the blocks of one partition, a bucket at a time. A bucket that does not fit is split, and merged in parts. */
export class SummaryMerger {
  private readonly table: SummaryTable;
  private readonly merger: BlockMerger;
  private readonly results: Results;
  private readonly reservation: Reservation;
  private tally: Tally | undefined = undefined;
  private isEmpty = true;

  /** `keyless` is set where nothing reads the keys of the result, so that they need not be made. */
  constructor(
    private readonly summary: Summary,
    private readonly keyless: boolean,
    private readonly workspace: Workspace,
    private readonly surroundings: Surroundings,
  ) {
    this.table = new SummaryTable(summary.specs, workspace.limits.operator, surroundings);
    this.merger = new BlockMerger(this.table, workspace.classes);
    this.results = resultsMaker(summary);
    this.reservation = workspace.reserve();
  }

  /** For each bucket, its `[key, results]` pairs in batches. They must be read before the next bucket is asked for. */
  async *read(buckets: readonly Bucket[]): AsyncIterable<Iterable<unknown[]>> {
    yield* this.merge(buckets, 0);
    if (this.isEmpty && this.summary.key === undefined) {
      this.table.groupOf(undefined);
      yield this.batches();
    }
    this.reservation.set(0);
  }

  private async *merge(buckets: readonly Bucket[], depth: number): AsyncIterable<Iterable<unknown[]>> {
    const { table, workspace } = this;
    for (const bucket of buckets) {
      let split: Split | undefined;
      for await (const { decoder, count } of segmentsOf(bucket)) {
        for (let left = count; left > 0; left--) {
          decoder.skip();
          if (!this.take(decoder.read() as Block | Tally)) continue;
          split ??= new Split(depth, workspace);
          await split.write(table);
        }
        await workspace.checkIn();
      }
      this.warnOfMissing();
      if (split) {
        await split.write(table);
        const reader = new RunReader(await split.writer.finish(), SPLIT_BUCKETS, workspace);
        yield* this.merge(reader.buckets, depth + 1);
        await reader.drop();
      } else if (table.size > 0) yield this.batches();
    }
  }

  /** True if the table must be written out. */
  private take(record: Block | Tally): boolean {
    const { table } = this;
    if (!Array.isArray(record)) {
      this.tally = this.tally?.map((count, index) => count + record[index]) ?? record;
      return false;
    }
    this.merger.merge(record);
    const { operator, group } = this.workspace.limits;
    const bytes = table.bytes();
    this.reservation.set(bytes);
    if (table.size > 1) return bytes > operator;
    if (bytes > group && table.census() > group) throw this.tooLarge(group);
    return false;
  }

  /** Leaves the table empty. */
  private *batches(): Iterable<unknown[]> {
    const { table } = this;
    const rows = Math.ceil(Math.min(BATCH_ROWS, (BATCH_BYTES * table.size) / table.bytes()));
    const nextKey = this.keyless ? undefined : table.keyMaker();
    this.isEmpty = false;
    for (let first = 0; first < table.size; first += rows)
      yield this.pairs(first, Math.min(table.size, first + rows), nextKey);
    table.clear();
  }

  private pairs(first: number, end: number, nextKey: (() => unknown) | undefined): unknown[] {
    const { accumulators, numbers, stride } = this.table;
    const { results } = this;
    const batch: unknown[] = [];
    for (let group = first; group < end; group++) {
      batch.push([nextKey ? nextKey() : 0, results(accumulators, group, numbers, group * stride)]);
    }
    return batch;
  }

  private warnOfMissing(): void {
    const messages = this.tally ? missingSources(this.summary, this.tally) : [];
    this.tally = undefined;
    for (const message of messages) this.surroundings.warn('DOUBTFUL_INPUT', message, message);
  }

  private tooLarge(limit: number): MillraceError {
    const key = this.table.keyMaker()();
    const shown = typeof key === 'object' && !Array.isArray(key) ? 'one key' : `the key ${String(key).slice(0, 80)}`;
    return new MillraceError(
      'RESULT_TOO_LARGE',
      `The summary${this.summary.key === undefined ? '' : ` of ${shown}`} needs more than ${formatBytes(limit)}, which is all ` +
        'that one task may hold. collect, countDistinct and exact quantiles keep their values: use mapGroups, ' +
        'countApproxDistinct or a quantile that is not exact, or raise the memory option.',
      { key },
    );
  }
}

/** The parts of a bucket that does not fit. Each depth hashes anew, so that keys which have stayed together come apart. */
class Split {
  readonly writer: RunWriter;
  private readonly cutter: BlockCutter;

  constructor(depth: number, workspace: Workspace) {
    const seed = Math.imul(depth + 1, 0x632be5ab);
    const route: Router = ({ words, starts, sizes }, i) =>
      hashWords(words.subarray(starts[i]), sizes[i], seed) & (SPLIT_BUCKETS - 1);
    this.writer = new RunWriter(SPLIT_BUCKETS, workspace);
    this.cutter = new BlockCutter(SPLIT_BUCKETS, route, workspace.classes);
  }

  /** Leaves the table empty. */
  async write(table: SummaryTable): Promise<void> {
    const { writer } = this;
    for (const [bucket, block] of this.cutter.cut(table)) if (writer.addPair(bucket, 0, block)) await writer.flush();
    table.clear();
  }
}
