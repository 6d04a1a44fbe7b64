import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { scale } from '../inputs/paths.mjs';
import { CROSSOVER_ROWS, GROUPS, PEERS } from '../workloads.mjs';
import { figuresOf } from './results.mjs';
import { duration, joined, megabytes, percent, table, times } from './table.mjs';

/**
 * @typedef {import('../workloads.mjs').Workload} Workload
 * @typedef {import('./results.mjs').Results} Results
 * @typedef {import('./table.mjs').Column<Workload>} Column
 */

/** @type {(results: Results, workload: Workload, peer: string) => number} */
const ratio = (results, { name }, peer) => figuresOf(results, name).seconds / figuresOf(results, name, peer).seconds;

/**
 * @param {Workload[]} workloads
 * @param {Results} results
 */
export function markdown(workloads, results) {
  const measured = workloads.filter(({ name }) => Object.keys(results[name] ?? {}).length > 0);
  if (measured.length === 0) return 'Nothing has been measured.\n';
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  const sections = [
    `${machine}, ${type()}, Node ${process.versions.node}. Inputs at scale ${scale()}.`,
    "Times are medians, and sizes the highest peak RSS. A ratio is Millrace's time over the other's.",
    summary('All workloads against DuckDB', measured, results),
  ];
  for (const [group, { title, baseline }] of Object.entries(GROUPS)) {
    const members = measured.filter((workload) => workload.group === group);
    if (members.length === 0) continue;
    sections.push(
      `## ${title}`,
      table(members, [...rivalColumns(members, results), ...detailColumns(results, baseline)]),
      summary('Against DuckDB', members, results),
      table(members, otherPeerColumns(results)),
      group === 'crossover' ? crossover(results) : '',
      countOfRuns(members, results),
    );
  }
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}

/** Millrace, and the peers that run by default. @type {(workloads: Workload[], results: Results) => Column[]} */
function rivalColumns(workloads, results) {
  return [...new Set(workloads.flatMap(({ peers }) => peers))].flatMap((peer) => {
    /** @param {Workload} workload */
    const timeAndSize = ({ name }) => {
      const { seconds, peakBytes } = figuresOf(results, name, peer);
      return joined(duration(seconds), megabytes(peakBytes));
    };
    if (peer === 'millrace') return [[PEERS[peer], timeAndSize]];
    return [
      [PEERS[peer], timeAndSize],
      ['Ratio', (workload) => times(ratio(results, workload, peer))],
    ];
  });
}

/** @type {(results: Results) => Column[]} */
function otherPeerColumns(results) {
  return Object.entries(PEERS).map(([peer, title]) => [
    title,
    (workload) => {
      if (!workload.otherPeers?.includes(peer)) return '';
      const { seconds, peakBytes } = figuresOf(results, workload.name, peer);
      return joined(duration(seconds), megabytes(peakBytes), times(ratio(results, workload, peer)));
    },
  ]);
}

/** Figures of Millrace's that only some groups have. @type {(results: Results, baselineTitle?: string) => Column[]} */
function detailColumns(results, baselineTitle) {
  /** @type {(format: (figures: ReturnType<typeof figuresOf>) => string) => Column[1]} */
  const own = (format) => (workload) => format(figuresOf(results, workload.name));
  /** @param {string[]} names */
  const total = (names) => names.reduce((sum, name) => sum + figuresOf(results, name).seconds, 0);
  return [
    [`Against ${baselineTitle}`, ({ name, baseline }) => (baseline ? times(total([name]) / total(baseline)) : '')],
    ['First query', own(({ firstSeconds }) => duration(firstSeconds))],
    ['Cache', own(({ cachedBytes }) => megabytes(cachedBytes))],
    ['Cache against the file', own(({ cachedBytes, inputBytes }) => times(cachedBytes / inputBytes))],
    ["Driver's share, first job", own(({ firstDriverShare }) => percent(firstDriverShare))],
    ["Driver's share, second job", own(({ driverShare }) => percent(driverShare))],
    ['Page blocked', own(({ longestTask }) => (longestTask === 0 ? 'under 50 ms' : duration(longestTask / 1000)))],
  ];
}

/** @type {(label: string, workloads: Workload[], results: Results) => string} */
function summary(label, workloads, results) {
  const ranked = workloads
    .map((workload) => ({ name: workload.name, value: ratio(results, workload, 'duckdb') }))
    .filter(({ value }) => !Number.isNaN(value))
    .sort((a, b) => a.value - b.value);
  if (ranked.length < 2) return '';
  const mean = Math.exp(ranked.reduce((sum, { value }) => sum + Math.log(value), 0) / ranked.length);
  const [best, worst] = [ranked[0], ranked.at(-1)].map(({ name, value }) => `${times(value)} (\`${name}\`)`);
  return `${label}: ${times(mean)} in the geometric mean of ${ranked.length}; best ${best}, worst ${worst}.`;
}

/** @type {(workloads: Workload[], results: Results) => string} */
function countOfRuns(workloads, results) {
  const counts = workloads.flatMap(({ name }) => Object.values(results[name]).map(({ runs }) => runs.length));
  const [fewest, most] = [Math.min(...counts), Math.max(...counts)];
  return `Runs of each: ${fewest === most ? most : `${fewest} to ${most}`}.`;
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
