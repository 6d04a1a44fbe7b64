// Work that is cut into too few, too many or unequal tasks.

import { dependencyOf } from '../driver/resolutions.js';
import { formatBytes, MB } from '../storage/byte-size.js';
import { count, largest, MIN_MS, MIN_ROWS, percent, type Report, sum } from './finding.js';
import { type FinishedJob, operationOf, parentsOf } from './finished-job.js';

const MANY_TASKS = 64;
const FEW_ROWS = 100;
/** A task that takes longer than this hides the cost of scheduling it. */
const QUICK_TASK_MS = 20;

export function skew(job: FinishedJob, report: Report): void {
  const { workers } = job.settings;
  for (const { tasks, info, whole, nodes } of job.stages) {
    if (workers < 2 || tasks.length < 2 || !whole || nodes.some((node) => node.detail?.includes('spread'))) continue;
    const { inputRecords: rows, partition } = largest(tasks, ({ task }) => task.inputRecords).task;
    const others = (info.inputRecords - rows) / (tasks.length - 1);
    // It matters only if the other workers run out of tasks before this one ends.
    if (rows < Math.max(MIN_ROWS, 3 * others, (1.2 * info.inputRecords) / workers)) continue;
    const writers = job.stages.filter((stage) => info.parents.includes(stage.info.id));
    const keys = new Map<string, number>();
    for (const { shuffle, tasks: maps } of writers) {
      const buckets = dependencyOf(shuffle)?.sink.shape.buckets ?? 1;
      for (const { label, bucket, records } of maps.flatMap((map) => map.shuffle?.hotKeys ?? [])) {
        if (Math.floor(bucket / buckets) === partition) keys.set(label, (keys.get(label) ?? 0) + records);
      }
    }
    const hot = [...keys].filter(([, records]) => records >= rows / 8).sort((a, b) => b[1] - a[1]);
    const origin = writers.length > 0 && largest(writers, (stage) => stage.info.shuffleWriteRecords).shuffle?.origin;
    if (!origin || sum(hot, ([, records]) => records) < rows / 2) continue;
    const named = hot.map(([label, records]) => `${label.slice(0, 60)} (about ${percent(records, info.inputRecords)})`);
    const remedy = /join/i.test(origin.name)
      ? 'A join with no strategy, partition count or partitioned input spreads hot keys out by itself'
      : /sort/i.test(origin.name)
        ? 'Add a second part to the key, to break the ties'
        : 'Combine with reduceByKey or aggregateByKey, or split such a key into [key, salt] and merge the parts after';
    report(
      'skew',
      origin,
      `One of the ${tasks.length} tasks after ${origin.name} read ${percent(rows, info.inputRecords)} of ` +
        `${count(info.inputRecords)} records. Hot keys: ${named.join(', ')}. ${remedy}; or drop a key that means nothing.`,
    );
  }
}

export function lowParallelism(job: FinishedJob, report: Report): void {
  const { workers, parallelism } = job.settings;
  // The tasks of a stream take as long as their reader does.
  if (workers < 2 || /^(for await|toStream)$/.test(job.job.origin.name)) return;
  for (const { tasks, whole, nodes, shuffle } of job.stages) {
    const { task, ms, nodes: work } = largest(tasks, (evidence) => evidence.ms);
    if (!whole || ms < 1.5 * MIN_MS) continue;
    const source = nodes.find((node) => node.input && work[node.id]);
    // A busy machine makes any task slow, so the input must be large too. A stream of unknown size goes by its rows.
    const bytes = source?.bytes === Infinity ? 0 : (source?.bytes ?? 0);
    if (task.inputRecords < MIN_ROWS && bytes < MB) continue;
    const end = task.startTime + task.duration;
    const busy = sum(
      job.stages.flatMap(({ info }) => info.attempts),
      ({ startTime, duration }) =>
        Math.max(0, Math.min(end, startTime + duration) - Math.max(task.startTime, startTime)),
    );
    if (busy > 0.6 * workers * task.duration) continue;
    const idle = `One task ran for ${count(ms)} ms while the ${workers} workers were ${percent(workers * task.duration - busy, workers * task.duration)} idle`;
    const merge = nodes.find(
      (node) =>
        node.origin.name === 'coalesce' &&
        (node.partitions as number) < Math.min(workers, parentsOf(node)[0].partitions as number),
    );
    if (merge) {
      report(
        'low-parallelism',
        merge.origin,
        `${idle}: coalesce(${merge.partitions}) also holds back the operators before it. Use ` +
          `repartition(${merge.partitions}), or to write one file, save with singleFile: true.`,
      );
    } else if (source?.input) {
      const file = largest(source.input.files, ({ size }) => size ?? Infinity);
      // Once rows are dealt out, nothing more can be done for the reading itself.
      const dealt =
        shuffle?.origin.name === 'repartition' &&
        sum(nodes, (node) => (node === source ? 0 : (work[node.id]?.ms ?? 0))) < ms / 2;
      const dominant = (file.size ?? Infinity) >= (source.bytes as number) / 2;
      if (dealt || !dominant || (source.partitions as number) > Math.max(workers - 1, source.input.files.length))
        continue;
      const size = file.size === undefined ? '' : ` (${formatBytes(file.size)})`;
      const remedy =
        /\.gz\b/i.test(file.name) || !file.seekable
          ? 'Store it uncompressed or as several files'
          : `Ask for { partitions: ${parallelism} } if its format can be split`;
      report(
        'low-parallelism',
        source.origin,
        `${idle}: ${file.name}${size} was not split among them. ${remedy}, or call repartition(${parallelism}) ` +
          'before the costly operators.',
      );
    }
  }
}

export function tinyPartitions(job: FinishedJob, report: Report): void {
  const { parallelism } = job.settings;
  for (const { tasks, info, whole, nodes } of job.stages) {
    if (!whole || tasks.length < Math.max(MANY_TASKS, 8 * parallelism)) continue;
    // A busy machine only ever adds time, so the quickest of the fuller tasks tell what their rows cost.
    const fuller = tasks.filter(({ task }) => task.inputRecords >= info.inputRecords / tasks.length);
    const times = fuller.map(({ ms }) => ms).sort((a, b) => a - b);
    if (times[Math.floor(times.length / 10)] > QUICK_TASK_MS) continue;
    const few = FEW_ROWS * tasks.length;
    const rowsOf = (id: number) => sum(tasks, (task) => task.nodes[id]?.rows ?? 0);
    if (info.inputRecords < few) {
      // The partitions come from a source, or else from the shuffle or cache that the stage reads.
      const cause = nodes[0]?.origin ?? job.job.origin;
      const source = nodes[0]?.parents.length === 0;
      const above = nodes[0] && parentsOf(nodes[0])[0];
      report(
        'tiny-partitions',
        source ? cause : (above?.origin ?? cause),
        `${count(tasks.length)} tasks read ${count(info.inputRecords)} rows in all, so most of their time went to ` +
          `being scheduled. Ask for about ${parallelism} partitions here, or call coalesce(${parallelism}).`,
      );
      continue;
    }
    const filter = nodes.find((node) => operationOf(node) === 'filter' && rowsOf(node.id) < few);
    if (!filter) continue;
    report(
      'tiny-partitions',
      filter.origin,
      `filter left ${count(rowsOf(filter.id))} of ${count(info.inputRecords)} rows in ${count(tasks.length)} ` +
        `partitions, each with a task, and any output file, of its own. Call coalesce(${parallelism}) after it.`,
    );
  }
}
