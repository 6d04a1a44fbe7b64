// Shuffles that move or hold more than they need to.

import { formatBytes, MB } from '../storage/byte-size.js';
import { count, largest, MIN_ROWS, percent, type Report, sum } from './finding.js';
import { type FinishedJob, operationOf, parentsOf, sourceOf } from './finished-job.js';

/** Code that folds values, and code that needs them all at once or hands them to a function that we cannot see. */
const FOLDS = /\.reduce\(|\.length\b|Math\.m(ax|in)\(|\+=/;
const NEEDS_ALL =
  /\.(sort|toSorted|slice|join|at|indexOf)\(|\[[^\],]*\.length\s*[-/*>]|(?<![.\w$])(?!(for|if|while|function|return|async|Number|BigInt)\b)[\w$]+\(/;

export function groupThenReduce(job: FinishedJob, report: Report): void {
  for (const node of job.nodes) {
    if (!/^groupBy(Key)?$/.test(node.origin.name) || operationOf(node) !== 'cogroup') continue;
    const written = job.writerOf(parentsOf(node)[0])?.info;
    const lists = job.soleReader(node);
    const reducer = lists && job.soleReader(lists);
    const work = reducer && job.work[reducer.id];
    if (!written || !work || !/^map(Values)?$/.test(`${operationOf(reducer)}`)) continue;
    const records = written.shuffleWriteRecords;
    const groups = (work.rows * (reducer.partitions as number)) / work.partitions;
    if (records < Math.max(MIN_ROWS, 4 * groups) || work.results === 0 || work.largeResults > 0) continue;
    // Without the name of a function expression, which looks like a call.
    const code = sourceOf(reducer).replace(/^[\w$\s]*\(/, '(');
    if (!FOLDS.test(code) || NEEDS_ALL.test(code)) continue;
    report(
      'group-then-reduce',
      node.origin,
      `${node.origin.name} shuffled ${count(records)} records (${formatBytes(written.shuffleWriteBytes)}) only for ` +
        `${reducer.origin.name} to reduce them to ${count(groups)}. Use reduceByKey or aggregateByKey, which combine ` +
        'before the shuffle.',
    );
  }
}

export function allocatingReducer(job: FinishedJob, report: Report): void {
  for (const { shuffle, tasks } of job.stages) {
    if (!shuffle || !/^(reduce|fold)ByKey$/.test(shuffle.origin.name)) continue;
    const samples = tasks.flatMap((task) => (task.shuffle?.records ? task.shuffle : []));
    const records = sum(samples, (sample) => sample.records);
    // Collections that grow cost far more than other rows, so fewer of them matter.
    if (records < MIN_ROWS / 5 || !samples.every((sample) => sample.singleton)) continue;
    const items = largest(samples, (sample) => sample.largest).largest;
    if (items < 4) continue;
    report(
      'allocating-reducer',
      shuffle.origin,
      `${shuffle.origin.name} merged about ${count(records)} collections of one item into ones of ${count(items)} or ` +
        'more. Pass the bare items to aggregateByKey, and add each to its accumulator in place.',
    );
  }
}

export function filterAfterJoin(job: FinishedJob, report: Report): void {
  for (const join of job.nodes) {
    if (!operationOf(join)?.endsWith('Join')) continue;
    const sides = parentsOf(join).map((side) => (operationOf(side) === 'sort' ? parentsOf(side)[0] : side));
    const shuffled = sum(sides, (side) => job.writerOf(side)?.info.shuffleWriteRecords ?? 0);
    for (let node = job.soleReader(join); node && shuffled >= MIN_ROWS; node = job.soleReader(node)) {
      const work = job.work[node.id];
      if (!work || !/^(map|mapValues|filter)$/.test(`${operationOf(node)}`)) break;
      // A broadcast join shuffles only its small side.
      if (work.entered < MIN_ROWS / 2 || work.entered > 4 * shuffled || work.rows > work.entered / 5) continue;
      if (needsJoin(sourceOf(node), join.origin.name)) break;
      report(
        'filter-after-join',
        node.origin,
        `filter dropped ${percent(work.entered - work.rows, work.entered)} of ${count(work.entered)} rows, after ` +
          `${join.origin.name} had shuffled ${count(shuffled)} records to make them. If it tests only the key or one ` +
          'side, filter that side before the join.',
      );
      break;
    }
  }
}

/** Whether a filter plainly uses both sides of a joined row, or looks for the rows that an outer join left unmatched. */
function needsJoin(code: string, join: string): boolean {
  if (join.includes('Outer') && /undefined|null|void 0|![\w$]/.test(code)) return true;
  const [, left, right, body] =
    /\[\s*([\w$]+|\{[^}]*\})\s*,\s*([\w$]+|\{[^}]*\})\s*\]\s*\]\s*\)([\s\S]*)/.exec(code) ?? [];
  const used = (side: string) => side[0] === '{' || body.split(/[^\w$]+/).includes(side);
  return body ? used(left) && used(right) : /\[1\]\[0\]/.test(code) && /\[1\]\[1\]/.test(code);
}

/** `storage` is what cached data takes. */
export function spill(job: FinishedJob, report: Report, storage: number): void {
  const stages = job.stages.map(({ info }) => info);
  const spilled = sum(stages, (stage) => stage.spillBytes);
  const shuffled = sum([...job.job.dependencies], (dependency) => dependency.stats?.bytes ?? 0);
  if (spilled < Math.max(4 * MB, shuffled / 2)) return;
  // Blocks get at most half the budget. Besides the shuffles, they are what readers write out as they go.
  const rewritten = sum(stages, (stage) => Math.max(0, stage.spillBytes - stage.shuffleWriteBytes));
  const needed = Math.max(2.5 * (shuffled + rewritten) + storage, 1.5 * job.settings.memory);
  const step = 2 ** Math.floor(Math.log2(needed) - 1);
  const { shuffle } = largest(job.stages, ({ info }) => info.spillBytes);
  report(
    'spill',
    (shuffle ?? job.job).origin,
    `This job wrote ${formatBytes(spilled)} to disk for want of memory, having ${formatBytes(job.settings.memory)}. ` +
      `With memory: '${formatBytes(Math.ceil(needed / step) * step)}' it would not. If the machine lacks that, ` +
      'shuffle fewer fields or rows.',
  );
}
