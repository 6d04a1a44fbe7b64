import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { scale } from '../inputs/paths.mjs';
import { CROSSOVER_ROWS } from '../workloads.mjs';
import { figuresOf } from './results.mjs';
import { targetsOf } from './targets.mjs';

/**
 * @typedef {import('../workloads.mjs').Workload} Workload
 * @typedef {import('./results.mjs').Results} Results
 */

/** @type {Record<string, string>} */
export const PEER_TITLES = {
  millrace: 'Millrace',
  duckdb: 'DuckDB',
  loop: 'Node loop',
  arquero: 'Arquero',
  'spark-dataframe': 'Spark DataFrame',
  'spark-rdd': 'PySpark RDD',
  'duckdb-wasm': 'DuckDB-Wasm',
  'empty-script': 'Empty script',
  'one-worker': 'One worker',
  'plain-array': 'Plain array',
};

const GROUP_TITLES = {
  main: 'Workloads',
  variations: 'Variations',
  overheads: 'Overheads',
  crossover: 'Small inputs',
  memory: 'Larger than memory',
  chromium: 'Chromium',
  'chromium-memory': 'Larger than memory, in Chromium',
};

/** @param {number} value */
const rounded = (value) => (value >= 100 || value === 0 ? value.toFixed(0) : value.toPrecision(3));

/** @param {number} seconds */
export const duration = (seconds) => (seconds < 0.1 ? `${rounded(seconds * 1000)} ms` : `${rounded(seconds)} s`);

/**
 * @param {Workload[]} workloads
 * @param {Results} results
 */
export function markdown(workloads, results) {
  const measured = workloads.filter(({ name }) => Object.keys(results[name] ?? {}).length > 0);
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  const sections = [
    `${machine}, ${type()}, Node ${process.versions.node}. Inputs at scale ${scale()}.`,
    'Each cell is the median time and the highest peak RSS. A count of runs is given where it is under five.',
  ];
  for (const [group, title] of Object.entries(GROUP_TITLES)) {
    const members = measured.filter((workload) => workload.group === group);
    if (members.length === 0) continue;
    sections.push(`## ${title}`, timesTable(members, results), targetsTable(members, results));
    if (group === 'crossover') sections.push(crossover(results));
  }
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}

/** @param {string[][]} rows the first is the header */
function table([header, ...rows]) {
  if (rows.length === 0) return '';
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** @type {(workloads: Workload[], results: Results) => string} */
function timesTable(workloads, results) {
  const peers = Object.keys(PEER_TITLES).filter((peer) => workloads.some(({ name }) => results[name][peer]));
  return table([
    ['Workload', ...peers.map((peer) => PEER_TITLES[peer])],
    ...workloads.map(({ name, title }) => [title, ...peers.map((peer) => cell(figuresOf(results, name, peer)))]),
  ]);
}

/** @param {ReturnType<typeof figuresOf>} figures */
function cell({ runs, seconds, peakBytes, longestTask }) {
  if (runs === 0) return '';
  const memory = peakBytes > 0 ? `, ${Math.round(peakBytes / 2 ** 20)} MB` : '';
  const frozen = longestTask > 0 ? `, page blocked ${duration(longestTask / 1000)}` : '';
  return `${duration(seconds)}${memory}${frozen}${runs < 5 ? ` (${runs})` : ''}`;
}

/** @type {(workloads: Workload[], results: Results) => string} */
function targetsTable(workloads, results) {
  const rows = workloads.flatMap((workload) =>
    targetsOf(workload, results)
      .filter(({ value }) => !Number.isNaN(value))
      .map(({ what, value, unit, most, least }) => [
        workload.title,
        what,
        rounded(value) + unit,
        most ? `at most ${most}${unit}` : `at least ${least}${unit}`,
        (most ? value <= most : value >= least) ? 'met' : '**missed**',
      ]),
  );
  return table([['Workload', 'Figure', 'Measured', 'Aim', 'Outcome'], ...rows]);
}

/** @param {Results} results */
function crossover(results) {
  const leads = CROSSOVER_ROWS.map(
    (rows) => figuresOf(results, `rows-${rows}`, 'loop').seconds - figuresOf(results, `rows-${rows}`).seconds,
  );
  if (leads.some(Number.isNaN)) return '';
  const last = leads.findLastIndex((lead) => lead < 0);
  if (last < 0) return 'Millrace wins at every size measured.';
  if (last === leads.length - 1) return 'The loop wins at the largest size measured.';
  const [below, above] = CROSSOVER_ROWS.slice(last);
  const rows = below + ((above - below) * -leads[last]) / (leads[last + 1] - leads[last]);
  return `By interpolation, the loop wins below about ${Number(rows.toPrecision(2)).toLocaleString('en')} rows.`;
}
