import { checksum } from '../../codec/checksum.js';
import { encodeValue } from '../../codec/rows.js';
import { MillraceError } from '../../errors.js';
import type { ResultBlock } from '../../executor/task.js';
import type { StagedFile } from '../../io/outputs.js';
import { type Run, runBytes, sliceRun } from '../../shuffle/run.js';
import type { ShuffleShape } from '../../shuffle/shuffle-writer.js';
import { formatBytes } from '../../storage/byte-size.js';
import { packFrame } from '../frames.js';
import type { BlockHeader, Report, StagePlan } from '../protocol.js';
import type { Spool } from './spool.js';

const NEWLINE = 10;
const block = (header: BlockHeader, ...body: Uint8Array[]): Buffer => packFrame(header, ...body);

/** What one try at a task has made. None of it leaves the process before the task has succeeded. */
export class TaskOutputs {
  runs: readonly Run[] = [];
  private readonly rows: { readonly block: number; readonly count: number; readonly heapBytes: number }[] = [];
  private readonly text: number[] = [];
  private heapBytes = 0;
  private checksum = 0;

  constructor(
    private readonly plan: StagePlan,
    private readonly spool: Spool,
    private readonly maxResultSize: number,
  ) {}

  addRows({ bytes, count, heapBytes }: ResultBlock): void {
    this.heapBytes += heapBytes;
    if (this.plan.output === 'result' && this.heapBytes > this.maxResultSize) {
      throw new MillraceError(
        'RESULT_TOO_LARGE',
        `One partition of the result takes more than ${formatBytes(this.maxResultSize)} (the maxResultSize option), ` +
          'and Spark brings partitions to the driver whole. Use more partitions, save it to a file, or take a part of it.',
      );
    }
    if (this.plan.output === 'cache') this.checksum = (this.checksum * 31 + checksum(bytes, 0, bytes.length)) | 0;
    this.rows.push({ block: this.spool.add(bytes), count, heapBytes });
  }

  /** A file whose lines go to Spark's committer. Blocks are cut at line ends, which Hadoop puts back. */
  textFile(): StagedFile {
    let rest: Uint8Array[] = [];
    return {
      write: async (bytes) => {
        const end = bytes.lastIndexOf(NEWLINE);
        if (end >= 0) {
          this.text.push(this.spool.add(Buffer.concat([...rest, bytes.subarray(0, end)])));
          rest = [];
        }
        rest.push(new Uint8Array(bytes.subarray(end + 1)));
      },
      async close() {},
      async abort() {},
    };
  }

  bucketRecords(): Float64Array | undefined {
    const { sink } = this.plan.stage;
    if (sink.kind !== 'shuffle') return undefined;
    const records = new Float64Array(sink.shape.partitions * sink.shape.buckets);
    for (const { counts } of this.runs)
      for (let bucket = 0; bucket < counts.length; bucket++) records[bucket] += counts[bucket];
    return records;
  }

  *frames(report: Report): Iterable<Buffer> {
    const { output, stage } = this.plan;
    const { rdd, partition, group, failure } = report;
    if (stage.sink.kind === 'shuffle') {
      yield* this.shuffleFrames(report, stage.sink.shape);
    } else if (failure) {
      if (output === 'cache') yield block({ type: 'failure' }, encodeValue(failure, []));
    } else if (output === 'text') {
      for (const lines of this.text) yield block({ type: 'text', rdd, partition }, this.spool.get(lines));
    } else {
      for (const { block: rows, ...sizes } of this.rows) {
        yield block({ type: 'rows', rdd, partition, group, ...sizes }, this.spool.get(rows));
      }
    }
    yield packFrame(
      { type: output === 'cache' ? 'made' : 'report' },
      encodeValue({ ...report, checksum: this.checksum }, []),
    );
  }

  private *shuffleFrames({ rdd, partition: map, failure }: Report, { partitions, buckets }: ShuffleShape) {
    if (failure) {
      const body = encodeValue(failure, []);
      for (let partition = 0; partition < partitions; partition++)
        yield packFrame({ type: 'failure', partition }, body);
      return;
    }
    for (const [sequence, run] of this.runs.entries()) {
      for (let partition = 0; partition < partitions; partition++) {
        const slice = sliceRun(run, partition * buckets, (partition + 1) * buckets);
        if (runBytes(slice) === 0) continue;
        const [start] = slice.offsets;
        const index = encodeValue({ ...slice, offsets: slice.offsets.map((offset) => offset - start) }, []);
        const bytes = this.spool.get(run.block, start, start + runBytes(slice));
        yield block({ type: 'run', rdd, partition, map, sequence, index: index.length }, index, bytes);
      }
    }
  }
}
