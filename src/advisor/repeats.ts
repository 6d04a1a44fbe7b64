// Work that is done more than once, in one job or over several.

import { checksum } from '../codec/checksum.js';
import { dependencyOf } from '../driver/resolutions.js';
import type { PlanNode } from '../lineage/node.js';
import type { Origin } from '../scheduler/step.js';
import { describeOrigin } from '../scheduler/task-error.js';
import { formatBytes, MB } from '../storage/byte-size.js';
import { count, MIN_MS, MIN_ROWS, type Report, sum } from './finding.js';
import { type FinishedJob, operationOf, parentsOf } from './finished-job.js';

/** About what it takes to cache a row and read it back, with a margin, and to read one from a file. */
const CACHE_ROW_MS = 0.0015;
const FILE_ROW_MS = 0.0002;
/** The most that merging, sorting or joining a record takes. More is the doing of other programs on the machine. */
const SHUFFLED_ROW_MS = 0.001;
const INPUTS_KEPT = 256;

/** What computing a node took, back to the sources, shuffles and caches that its stage starts from. */
interface Cost {
  readonly ms: number;
  readonly rows: number;
  readonly fromFile: boolean;
}

export class Repeats {
  private readonly passes = new WeakMap<PlanNode, number>();
  /** By the dataset that was shuffled, and then by partition count. */
  private readonly shuffles = new WeakMap<PlanNode, Map<number | undefined, { id: number; origin: Origin }>>();
  private readonly inputs = new Map<string, { readonly id: number; readonly origin: Origin }>();
  private readonly blobs = new WeakMap<Blob, number>();

  review(job: FinishedJob, report: Report): void {
    const times = timesComputed(job);
    for (const node of times.keys()) this.duplicateSource(node, report);
    // Recovery computes things again for a good reason.
    const recovered = job.stages.some(({ info }) => info.attempts.some(({ status }) => status === 'failed'));
    if (!recovered) this.recomputed(job, times, report);
    this.repeatedShuffle(job, report);
  }

  private duplicateSource({ id, origin, input, bytes = 0, detail }: PlanNode, report: Report): void {
    if (!input || bytes < MB / 2 || bytes === Infinity) return;
    // Files carry their size and time or version, so one that was rewritten is another input. Blobs may be copied.
    const blobs = [input.source].flat().filter((item) => item instanceof Blob);
    const files = blobs.length > 0 ? input.files.map(({ name, size }) => [name, size]) : input.files;
    const text = JSON.stringify([input.format, input.options, blobs, files], (_, part) => {
      if (part instanceof Blob) return this.blobs.get(part) ?? this.blobs.set(part, id).get(part);
      return typeof part === 'bigint' || typeof part === 'function' ? `${part}` : part;
    });
    const encoded = new TextEncoder().encode(text);
    const key = `${bytes} ${checksum(encoded, 0, encoded.length)}`;
    const first = this.inputs.get(key);
    if (!first) {
      if (this.inputs.size === INPUTS_KEPT) this.inputs.clear();
      this.inputs.set(key, { id, origin });
    } else if (first.id !== id) {
      report(
        'duplicate-source',
        origin,
        `${detail} (${formatBytes(bytes)}) was read again, the same way as by ${describeOrigin(first.origin)}. ` +
          'Make one dataset of it, and either get both results in one pass or persist() the rows that both need.',
      );
    }
  }

  private recomputed(job: FinishedJob, times: ReadonlyMap<PlanNode, number>, report: Report): void {
    const costs = new Map<PlanNode, Cost>();
    for (const [node, fresh] of times) {
      costs.set(node, costOf(node, job, costs));
      this.passes.set(node, (this.passes.get(node) ?? 0) + fresh);
    }
    for (const [node, { rows, ms }] of costs) {
      const times = this.passes.get(node) as number;
      if (times < 2 || ms * (times - 1) < MIN_MS || ms < rows * CACHE_ROW_MS || job.kept.has(node)) continue;
      // The place to persist is the last node that the passes share.
      if (job.readersOf(node).some((reader) => (this.passes.get(reader) ?? 0) >= times)) continue;
      report(
        'recomputed',
        node.origin,
        `The result of ${node.origin.name} was computed ${times} times, each for about ${count(ms)} ms of work. ` +
          'Call persist() on it, and unpersist() after its last use.',
      );
    }
  }

  private repeatedShuffle(job: FinishedJob, report: Report): void {
    for (const { shuffle, tasks, info, whole, nodes } of job.stages) {
      const records = info.shuffleWriteRecords;
      if (shuffle?.operator.kind !== 'shuffle' || !whole || records < MIN_ROWS) continue;
      const { route, aggregator, shape } = shuffle.operator;
      // A broadcast join needs its small side written out, however that is partitioned.
      if (route.args[0] !== 'hash' || operationOf(job.readersOf(shuffle)[0]) === 'broadcastJoin') continue;
      const moved = `${shuffle.origin.name} shuffled ${count(records)} records (${formatBytes(info.shuffleWriteBytes)})`;
      const [parent] = parentsOf(shuffle);
      const stayed = sum(tasks, (task) => task.shuffle?.stayed ?? 0);
      if (stayed === records && tasks.length === shape.partitions && tasks.length > 1) {
        const loser = nodes.find((node) => !node.partitioner && parentsOf(node).some((from) => from.partitioner));
        const remedy = operationOf(loser)?.endsWith('Join')
          ? 'Give that join a partition count'
          : 'Use mapValues, flatMapValues or preservesPartitioning there';
        if (loser) {
          report(
            'repeated-shuffle',
            loser.origin,
            `${moved} that were all in the right partition already, because ${loser.origin.name} drops the ` +
              `partitioner. ${remedy}, and the shuffle is skipped.`,
          );
        }
      }
      if (aggregator) continue;
      const earlier = this.shuffles.get(parent) ?? new Map();
      const first = earlier.get(shape.partitions) ?? { id: shuffle.id, origin: shuffle.origin };
      this.shuffles.set(parent, earlier.set(shape.partitions, first));
      if (first.id === shuffle.id) continue;
      report(
        'repeated-shuffle',
        shuffle.origin,
        `${moved} that ${describeOrigin(first.origin)} had shuffled by the same key. Call ` +
          `partitionBy(${shape.partitions}) once on the result of ${describeOrigin(parent.origin)}, and use that each time.`,
      );
    }
  }
}

/** How often the job computed all of a node, parents first. Sampling passes and partial reads do not count. */
function timesComputed(job: FinishedJob): Map<PlanNode, number> {
  const times = new Map(job.nodes.map((node) => [node, 0]));
  for (const { tasks, nodes } of job.stages) {
    if (tasks[0].preliminary) continue;
    for (const node of nodes) {
      const partitions = sum(tasks, (task) => task.nodes[node.id]?.partitions ?? 0);
      times.set(node, (times.get(node) as number) + Math.floor(partitions / (node.partitions as number)));
    }
  }
  return new Map([...times].filter(([, passes]) => passes > 0));
}

function costOf(node: PlanNode, job: FinishedJob, costs: ReadonlyMap<PlanNode, Cost>): Cost {
  const { partitions = 1, rows = 0, ms = 0, waitMs = 0 } = job.work[node.id] ?? {};
  const share = (node.partitions as number) / partitions;
  const own = { ms: (ms + waitMs) * share, rows: rows * share, fromFile: node.input !== undefined };
  const parents = parentsOf(node);
  if (/^(combine|cogroup|sort|hashJoin)$/.test(`${operationOf(node)}`) && parents.every((side) => dependencyOf(side))) {
    const records = sum(parents, (side) => dependencyOf(side)?.stats?.records ?? 0);
    own.ms = Math.min(own.ms, records * SHUFFLED_ROW_MS);
  }
  const [parent] = parents;
  const above = job.kept.has(parent) ? undefined : costs.get(parent);
  if (node.operator.kind !== 'element' || !above) return own;
  // A file is parsed inside the loop, where it cannot be timed. The rows that a filter drops are read for nothing.
  const entered = (job.work[node.id]?.entered ?? 0) * share;
  const dropped = above.fromFile ? entered - own.rows : 0;
  return { ...own, ms: own.ms + above.ms + dropped * FILE_ROW_MS, fromFile: above.fromFile };
}
