import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dataPath } from '../inputs/paths.mjs';

/**
 * @typedef {object} Run
 * @property {number} seconds
 * @property {number} [firstSeconds] of a warm query's first run
 * @property {number} [peakBytes]
 * @property {number} [inputBytes]
 * @property {number} [cachedBytes]
 * @property {number} [longestTask] milliseconds for which the page was blocked
 * @property {number} [driverShare] of the CPU time
 * @property {number} [firstDriverShare] the same, in the job that starts the workers
 */

/**
 * @typedef {{ answer?: unknown, runs: Run[] }} Result
 * @typedef {Record<string, Record<string, Result>>} Results by workload, then by peer
 */

/**
 * Results are kept on disk, so that a full run can be made in parts.
 * @returns {Results}
 */
export function loadResults() {
  return existsSync(dataPath('results.json')) ? JSON.parse(readFileSync(dataPath('results.json'), 'utf8')) : {};
}

/**
 * @param {string} workload
 * @param {string} peer
 * @param {Result | undefined} result
 */
export function saveResult(workload, peer, result) {
  const results = loadResults();
  results[workload] = { ...results[workload], [peer]: result };
  mkdirSync(dataPath(''), { recursive: true });
  writeFileSync(dataPath('results.json'), JSON.stringify(results));
}

/**
 * NaN if there are no values, which carries through every ratio made from it.
 * @param {number[]} values
 */
export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * @param {Results} results
 * @param {string} workload
 * @param {string} peer
 */
export function figuresOf(results, workload, peer = 'millrace') {
  const runs = results[workload]?.[peer]?.runs ?? [];
  /** @param {keyof Run} name */
  const all = (name) => runs.map((run) => run[name] ?? Number.NaN);
  /** @param {keyof Run} name */
  const worst = (name) => (runs.length > 0 ? Math.max(...all(name)) : Number.NaN);
  return {
    runs: runs.length,
    seconds: median(all('seconds')),
    firstSeconds: median(all('firstSeconds')),
    peakBytes: worst('peakBytes'),
    inputBytes: worst('inputBytes'),
    cachedBytes: worst('cachedBytes'),
    longestTask: worst('longestTask'),
    driverShare: median(all('driverShare')),
    firstDriverShare: median(all('firstDriverShare')),
  };
}
