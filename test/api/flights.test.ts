import { expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

// In Chromium this is an HTTP URL, which is read by ranges.
const flights = new URL('../../node_modules/vega-datasets/data/flights-3m.parquet', import.meta.url);
const ctx = suiteContext({ memory: '64MB' });

// The figures are DuckDB's. test/spark/formats.test.ts compares each origin with it.
test('three million flights, in zstd row groups from Polars', async () => {
  const totals = await ctx
    .parquet(flights, { columns: ['origin', 'delay'] })
    .map((flight) => [flight.origin, flight.delay])
    .reduceByKey((a, b) => a + b)
    .collect();
  expect(totals).toHaveLength(229);
  expect(totals.reduce((sum, [, delay]) => sum + delay, 0n)).toBe(20_003_603n);
  expect(await ctx.parquet(flights, { columns: [] }).count()).toBe(3_000_000);
  expect(await ctx.parquet(flights, 11).getNumPartitions()).toBe(11);
});
