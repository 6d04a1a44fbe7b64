import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const BENCH = fileURLToPath(new URL('..', import.meta.url));

/** The share of the full input sizes. It is an environment variable so that every measured process sees it. */
export const scale = () => Number(process.env.BENCH_SCALE || 1);

/**
 * A full size, scaled.
 * @param {number} count
 */
export const scaled = (count) => Math.max(1, Math.round(count * scale()));

/**
 * Where an input, output or report of the current scale is kept.
 * @param {string} name
 */
export function dataPath(name) {
  if (name === 'flights-3m.parquet') return join(BENCH, '../node_modules/vega-datasets/data', name);
  return resolve(process.env.BENCH_DATA || join(BENCH, 'data'), `scale-${scale()}`, name);
}
