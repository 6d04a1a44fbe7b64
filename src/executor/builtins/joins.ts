import { MillraceError } from '../../errors.js';
import { type Sides, stripe } from '../../shuffle/bucket-split.js';
import { GroupTable } from '../../shuffle/group-table.js';
import { hashJoin as joinBuckets, type Outer, Probe } from '../../shuffle/hash-join.js';
import { mergeJoin as joinSorted } from '../../shuffle/merge-join.js';
import type { Pair } from '../../shuffle/merge-sorted.js';
import { RunReader } from '../../shuffle/run-reader.js';
import { formatBytes } from '../../storage/byte-size.js';
import { channel } from '../channel.js';
import { asPair } from '../fused-step.js';
import { withSides } from '../keyed-inputs.js';
import type { TaskRun } from '../task-run.js';
import type { Input, Transform } from '../transform.js';

/** A join task's param where hot buckets are shared out: all buckets but those, or one stripe of one of them. */
export type JoinShare =
  | { readonly except: readonly number[] }
  | { readonly bucket: number; readonly side: number; readonly index: number; readonly of: number };

export function hashJoin(keepLeft: boolean, keepRight: boolean, buckets: number): Transform {
  return (inputs, { run, param }) =>
    withSides(inputs, buckets, run, (parts) =>
      joinBuckets(shareOf(parts, param as JoinShare | undefined, run), [keepLeft, keepRight], run),
    );
}

function shareOf(parts: Sides[], share: JoinShare | undefined, run: TaskRun): Sides[] {
  if (!share) return parts;
  if ('except' in share) return parts.filter((_, bucket) => !share.except.includes(bucket));
  const buckets = [...parts[share.bucket].buckets];
  buckets[share.side] = stripe(buckets[share.side], share.index, share.of, run);
  return [{ buckets, depth: 0 }];
}

/** The first input streams. The rest are all the partitions of side `built`, which each worker loads once. */
export function broadcastJoin(keepLeft: boolean, keepRight: boolean, built: number): Transform {
  const outer: Outer = [keepLeft, keepRight];
  return async function* ([streamed, ...small], { run, step }) {
    const table = await run.env.memo(run.task.job, `join:${step}`, () => loadTable(small, run));
    const probe = new Probe(table, built, outer, run);
    for await (const batch of streamed.batches()) {
      for (const row of batch) asPair(row);
      yield* probe.joinPairs(batch as Pair[]);
    }
  };
}

async function loadTable(inputs: readonly Input[], run: TaskRun): Promise<GroupTable> {
  const table = new GroupTable(1, run);
  for (const input of inputs) {
    const { shape, runs } = input.shuffled as NonNullable<Input['shuffled']>;
    for (const bucket of new RunReader(runs(), shape.buckets, run).buckets) {
      if (await table.loadWhole(bucket, 0, run.limits.group)) continue;
      throw new MillraceError(
        'RESULT_TOO_LARGE',
        `The smaller side of this join needs more than the ${formatBytes(run.limits.group)} that one task may hold, ` +
          "so it cannot be broadcast. Use strategy: 'hash', or raise the memory option.",
      );
    }
  }
  return table;
}

/** Both inputs are sorted by key. */
export function mergeJoin(keepLeft: boolean, keepRight: boolean): Transform {
  return ([left, right], { run }) =>
    channel((out) =>
      joinSorted(
        left.batches() as AsyncIterable<Pair[]>,
        right.batches() as AsyncIterable<Pair[]>,
        [keepLeft, keepRight],
        out,
        run,
      ),
    );
}
