import { encodeValue } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import { inputKey, type SinkSpec } from '../executor/task.js';
import type { FileRange } from '../io/splits.js';
import {
  type DriverSource,
  type Persisted,
  parentsOf,
  postOrder,
  type ShuffleDependency,
  type Step,
} from '../scheduler/step.js';
import { describeOrigin } from '../scheduler/task-error.js';
import { describeStage, visitTask } from '../scheduler/task-inputs.js';
import { byteLength, packFrame } from './frames.js';
import { type HadoopLocation, type Leaf, leafKey, type TaskPlan } from './protocol.js';

/** What becomes an RDD of its own, which other stages read. */
export type Boundary = ShuffleDependency | Persisted;

/** The most rows of parallelize() that one stage may carry, encoded. */
const MAX_CARRIED_BYTES = 1000 * 1024 * 1024;

export const isShuffle = (boundary: Boundary): boundary is ShuffleDependency => 'root' in boundary;

function boundaryOf({ shuffle, persisted }: Step): Boundary | undefined {
  return shuffle ?? (persisted?.released ? undefined : persisted);
}

/** The steps of the stage that ends at `root`. */
export function stepsOf(root: Step): Step[] {
  return postOrder(root, (step) => (boundaryOf(step) ? [] : parentsOf(step)));
}

/** What the stage that ends at `root` reads. It throws if the stage cannot run on Spark. */
export function boundariesOf(root: Step): Boundary[] {
  const steps = stepsOf(root);
  const open = steps.find(({ source }) => source?.streaming && !source.finite);
  if (!open) return [...new Set(steps.flatMap((step) => boundaryOf(step) ?? []))];
  throw new MillraceError(
    'UNSUPPORTED',
    `The source of ${describeOrigin([...open.origins.values()][0])} may never end, and Spark's tasks cannot read from the ` +
      'driver as they run. Use parallelize() for rows that fit in memory, microBatches() for a stream, or generate().',
  );
}

/** For each task: the partitions of other RDDs that it reads, and the length-prefixed frames that it carries. */
export async function planTasks(
  root: Step,
  partitions: readonly number[],
  sink: SinkSpec,
  rddOf: (boundary: Boundary) => number,
) {
  const steps = new Set<Step>();
  const reads: Leaf[][] = [];
  const records: Uint8Array[] = [];
  let carried = 0;
  for (const partition of partitions) {
    const inputs: Record<string, TaskPlan['inputs'][string]> = {};
    const leaves = new Map<string, Leaf>();
    const frames: Uint8Array[] = [];
    for (const { step, ...visit } of visitTask(root, partition, (persisted) => !persisted.released)) {
      const key = inputKey(step.id, visit.partition);
      const boundary = boundaryOf(step);
      const leaf = boundary && { rdd: rddOf(boundary), partition: visit.partition };
      const param = step.param?.(visit.partition);
      steps.add(step);
      inputs[key] = { reads: visit.reads, param, leaf };
      // A shuffle of no partitions has no RDD.
      const read =
        boundary && isShuffle(boundary) && boundary.root.partitions === 0 ? undefined : (leaf ?? hadoopLeaf(param));
      if (read) leaves.set(leafKey(read), read);
      for await (const frame of step.source ? feedFrames(step.source, visit.partition, key) : []) {
        frames.push(frame);
        carried += frame.length;
        if (carried > MAX_CARRIED_BYTES) throw tooMuchToCarry();
      }
    }
    frames.push(packFrame({ type: 'task' }, encodeValue({ partition, inputs } satisfies TaskPlan, [])));
    const length = Buffer.allocUnsafe(4);
    length.writeUInt32BE(byteLength(frames));
    records.push(Buffer.concat([length, ...frames]));
    reads.push([...leaves.values()]);
  }
  const origins = new Map([...steps].flatMap((step) => [...step.origins]));
  return { ...describeStage(root, [...steps], sink), origins, reads, body: Buffer.concat(records) };
}

async function* feedFrames(source: DriverSource, partition: number, input: string): AsyncIterable<Uint8Array> {
  const cursor = source.open(partition);
  try {
    for (let done = false; !done; ) {
      const block = await cursor.next();
      if (block.bytes) yield packFrame({ type: 'feed', input }, block.bytes);
      done = block.done;
    }
  } finally {
    await cursor.close();
  }
}

function hadoopLeaf(param: unknown): Leaf | undefined {
  const location = (param as { ranges?: FileRange[] } | undefined)?.ranges?.[0]?.file?.location as
    | HadoopLocation
    | undefined;
  return location?.kind === 'hadoop' ? location : undefined;
}

function tooMuchToCarry(): MillraceError {
  const message =
    'On Spark, one stage takes at most 1000MB of rows from the driver. Put them in files that executors read.';
  return new MillraceError('LIMIT_EXCEEDED', message);
}
