// Work that is done more than once, in one job or over several.

import { checksum } from '../codec/checksum.js';
import type { PlanNode } from '../lineage/node.js';
import type { Origin } from '../scheduler/step.js';
import { describeOrigin } from '../scheduler/task-error.js';
import { type Need, neededFields } from '../schema/need.js';
import { formatBytes, MB } from '../storage/byte-size.js';
import { Costs } from './costs.js';
import { count, MIN_MS, MIN_ROWS, type Report, sum } from './finding.js';
import { type FinishedJob, operationOf, parentsOf } from './finished-job.js';

const INPUTS_KEPT = 256;

/** How often a node has been computed, and what a cache would have spared of that, before the cost of filling it. */
interface Passes {
  readonly times: number;
  readonly spared: number;
}

export class Repeats {
  private readonly passes = new WeakMap<PlanNode, Passes>();
  private readonly timed = new WeakMap<PlanNode, number>();
  /** By the dataset that was shuffled, and then by partition count. */
  private readonly shuffles = new WeakMap<PlanNode, Map<number | undefined, { id: number; origin: Origin }>>();
  private readonly inputs = new Map<string, { readonly id: number; readonly origin: Origin }>();
  private readonly blobs = new WeakMap<Blob, number>();

  review(job: FinishedJob, report: Report, needs: ReadonlyMap<PlanNode, Need>): void {
    const needOf = (node: PlanNode): Need => needs.get(node) ?? 'all';
    const times = timesComputed(job);
    for (const node of times.keys()) this.duplicateSource(node, needOf(node), report);
    // Recovery computes things again for a good reason.
    const recovered = job.stages.some(({ info }) => info.attempts.some(({ status }) => status === 'failed'));
    if (!recovered) this.recomputed(job, times, new Costs(job, needOf, this.timed), report);
    this.repeatedShuffle(job, report);
  }

  private duplicateSource(node: PlanNode, need: Need, report: Report): void {
    const { id, origin, input, bytes = 0, detail } = node;
    // Other columns of a Parquet file are other bytes, and reading the few that a job needs is quicker than caching all.
    const isNarrow = input?.format === 'parquet' && neededFields(need) !== undefined;
    if (!input || isNarrow || bytes < MB / 2 || bytes === Infinity) return;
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

  private recomputed(job: FinishedJob, computed: ReadonlyMap<PlanNode, number>, costs: Costs, report: Report): void {
    for (const [node, fresh] of computed) {
      const { times = 0, spared = 0 } = this.passes.get(node) ?? {};
      const saving = costs.of(node).pass - costs.reading(node);
      this.passes.set(node, { times: times + fresh, spared: spared + fresh * saving });
    }
    for (const [node, fresh] of computed) {
      const { times, spared } = this.passes.get(node) as Passes;
      if (times < 2 || job.kept.has(node)) continue;
      const { pass } = costs.of(node);
      const saving = pass - costs.reading(node);
      // Earlier passes may have cost more than was seen, as a callback is timed only once it is known to be slow.
      const paidFor = Math.max(spared, times * saving) >= costs.filling(node);
      if (!paidFor || fresh * saving < costs.total / 2 || saving * (times - 1) < MIN_MS * 1e6) continue;
      // The place to persist is the last node that the passes share.
      if (job.readersOf(node).some((reader) => (this.passes.get(reader)?.times ?? 0) >= times)) continue;
      report(
        'recomputed',
        node.origin,
        `The result of ${node.origin.name} was computed ${times} times, each for about ${count(pass / 1e6)} ms of work. ` +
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
