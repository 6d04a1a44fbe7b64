// Compiled against the built declarations by types.node.test.ts, and never run.
import { createContext, type Dataset, type DeadLetters } from 'millrace';

const ctx = createContext();
const failed: DeadLetters = ctx.deadLetters({ limit: 0.01 });
const urls = ctx.parallelize(['a']);

export const statuses: Dataset<[string, number]> = urls.map(
  async (url, { signal }) => [url, (await fetch(url, { signal })).status],
  { timeout: '1.5s', retry: { backoff: 100, when: (error) => error.status > 500 }, onError: failed },
);
export const texts: Dataset<[string, string]> = statuses.mapValues((status, call) => `${status}${call.signal}`, {
  retry: 1,
});
export const kept: Dataset<string> = urls.filter((url, { signal }) => !signal.aborted && url, { onError: 'skip' });
export const letters: Dataset<string> = urls.flatMap((url, _call) => [...url], { rateLimit: { perSecond: 1 } });
export const sizes: Dataset<number> = urls.mapBatches((rows) => [rows.length], { size: 2, concurrency: 2, retry: 1 });
export const scaled: Dataset<number> = ctx.range(3).map((n, by = 2) => n * by, { concurrency: 2 });
const mixed = ctx.parallelize<string | number>([]);
export const narrowed: Dataset<string> = mixed.filter((row): row is string => row === '', { onError: 'skip' });
export const parsed: Dataset<number> = urls.map(Number.parseInt);
export const done: Promise<void> = urls.foreach((url, { signal }) => fetch(url, { signal }), { timeout: 5 });
export const typed: Dataset<{ n: number | null }> = ctx.csv('a.csv', { schema: { n: 'number' }, onError: failed });
export const rows: Dataset<string> = ctx.deadLetters<string>().rows.map((letter) => letter.row);
ctx.json('a.json', { onError: failed });

// @ts-expect-error A duration has a unit.
urls.map((url) => url, { timeout: '10' });
// @ts-expect-error There is a second argument only with options.
urls.map((url: string, call: { signal: AbortSignal }) => [url, call]);
