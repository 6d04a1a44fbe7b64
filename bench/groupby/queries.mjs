// The ten groupby questions of the h2oai db-benchmark. sql.mjs has DuckDB's side.
import { agg } from 'millrace';

/** @typedef {(ctx: import('millrace').Context, table: string) => Promise<unknown>} Query */

/**
 * On both sides, the count of a large answer's rows and the sum and maximum of each of its columns stand for it.
 * @type {(rows: import('millrace').Dataset<any>, ...columns: string[]) => Promise<unknown[]>}
 */
async function digest(rows, ...columns) {
  const each = columns.flatMap((name) => [
    [`sum ${name}`, agg.sum(name)],
    [`max ${name}`, agg.max(name)],
  ]);
  return Object.values(await rows.summarize({ rows: agg.count(), ...Object.fromEntries(each) }));
}

/** @type {Query} */
export const g1 = (ctx, table) =>
  ctx
    .parquet(table)
    .summarizeBy('id1', { v1: agg.sum('v1') })
    .map(([id1, { v1 }]) => [id1, v1])
    .collect();

/** @type {Query} */
export const g2 = (ctx, table) =>
  digest(
    ctx
      .parquet(table)
      .summarizeBy(['id1', 'id2'], { v1: agg.sum('v1') })
      .values(),
    'v1',
  );

/** @type {Query} */
export const g3 = (ctx, table) =>
  digest(
    ctx
      .parquet(table)
      .summarizeBy('id3', { v1: agg.sum('v1'), v3: agg.mean('v3') })
      .values(),
    'v1',
    'v3',
  );

/** @type {Query} */
export const g4 = (ctx, table) =>
  ctx
    .parquet(table)
    .summarizeBy('id4', { v1: agg.mean('v1'), v2: agg.mean('v2'), v3: agg.mean('v3') })
    .map(([id4, { v1, v2, v3 }]) => [String(id4), v1, v2, v3])
    .collect();

/** @type {Query} */
export function g5(ctx, table) {
  const sums = ctx.parquet(table).summarizeBy('id6', { v1: agg.sum('v1'), v2: agg.sum('v2'), v3: agg.sum('v3') });
  return digest(sums.values(), 'v1', 'v2', 'v3');
}

/** @type {Query} */
export function g6(ctx, table) {
  const aggregates = { median: agg.median('v3', { exact: true }), sd: agg.stdev('v3') };
  return digest(ctx.parquet(table).summarizeBy(['id4', 'id5'], aggregates).values(), 'median', 'sd');
}

/** @type {Query} */
export function g7(ctx, table) {
  const ends = ctx.parquet(table).summarizeBy('id3', { high: agg.max('v1'), low: agg.min('v2') });
  return digest(
    ends.map(([, { high, low }]) => ({ spread: high - low })),
    'spread',
  );
}

/** @type {Query} */
export function g8(ctx, table) {
  const best = ctx.parquet(table).summarizeBy('id6', { largest: agg.top(2, 'v3', { value: 'v3' }) });
  return digest(
    best.flatMap(([, { largest }]) => largest.map((v3) => ({ v3 }))),
    'v3',
  );
}

/** The square of the correlation. @type {Query} */
export function g9(ctx, table) {
  const moments = ctx.parquet(table).summarizeBy(['id2', 'id4'], {
    x: agg.mean('v1'),
    y: agg.mean('v2'),
    xy: agg.mean((row) => row.v1 * row.v2),
    xx: agg.variance('v1', { population: true }),
    yy: agg.variance('v2', { population: true }),
  });
  return digest(
    moments.map(([, { x, y, xy, xx, yy }]) => ({ r2: xx * yy > 0 ? (xy - x * y) ** 2 / (xx * yy) : null })),
    'r2',
  );
}

/** @type {Query} */
export function g10(ctx, table) {
  const key = ['id1', 'id2', 'id3', 'id4', 'id5', 'id6'];
  return digest(
    ctx
      .parquet(table)
      .summarizeBy(key, { v3: agg.sum('v3'), n: agg.count() })
      .values(),
    'v3',
    'n',
  );
}
