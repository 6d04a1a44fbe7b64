import { figuresOf } from './results.mjs';

/** @typedef {{ what: string, value: number, unit: string, most?: number, least?: number }} Target */

/**
 * The figures that Millrace aims for on a workload. One that lacks a measurement has the value NaN.
 * @param {import('../workloads.mjs').Workload} workload
 * @param {import('./results.mjs').Results} results
 * @returns {Target[]}
 */
export function targetsOf({ name, group, duckdbRatio, baseline = [] }, results) {
  const { seconds, peakBytes, longestTask } = figuresOf(results, name);
  /** @param {string} peer */
  const time = (peer) => figuresOf(results, name, peer).seconds;
  /** @type {(peer: string, label: string, least: number) => Target} */
  const speed = (peer, label, least) => ({
    what: `speed against ${label}`,
    value: time(peer) / seconds,
    unit: '×',
    least,
  });
  /** @type {(label: string, other: number, most: number) => Target} */
  const cost = (label, other, most) => ({ what: `time against ${label}`, value: seconds / other, unit: '×', most });
  const base = baseline.length > 0 ? baseline.reduce((sum, each) => sum + figuresOf(results, each).seconds, 0) : NaN;
  switch (group === 'overheads' ? name : group) {
    case 'main':
      if (!duckdbRatio) return [speed('spark-rdd', 'PySpark RDDs', 8)];
      return [
        cost('DuckDB', time('duckdb'), duckdbRatio),
        speed('loop', 'the loop', 2),
        speed('spark-dataframe', 'DataFrames', 1),
        speed('spark-rdd', 'PySpark RDDs', 8),
      ];
    case 'variations':
      return [cost('the plain form', base, 2)];
    case 'start-up':
      return [{ what: 'time over an empty script', value: seconds - time('empty-script'), unit: ' s', most: 0.2 }];
    case 'warm-job':
      return [{ what: 'time', value: seconds * 1000, unit: ' ms', most: 5 }];
    case 'scaling':
      return [speed('one-worker', 'one worker', 1.8)];
    case 'pass-through':
      return [cost('a plain array', time('plain-array'), 1.5)];
    case 'memory':
      return [{ what: 'peak RSS', value: peakBytes / 2 ** 20, unit: ' MB', most: 512 }, cost('a tenth', base, 13)];
    case 'chromium':
      return [
        cost('Node', base, 1.5),
        { what: 'longest task of over 50 ms', value: longestTask, unit: ' ms', most: 50 },
      ];
    default:
      return [];
  }
}
