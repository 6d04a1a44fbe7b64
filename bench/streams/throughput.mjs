import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { median } from '../harness/results.mjs';
import { duration, table, times } from '../harness/table.mjs';
import { openAnswers, QUERIES } from './answers.mjs';
import { ensureEvents } from './nexmark.mjs';
import { runSide } from './run-side.mjs';

export const SIDES = {
  millrace: { title: 'Millrace', script: 'millrace-queries.mjs' },
  spark: { title: 'Structured Streaming', script: 'spark_queries.py' },
  bytewax: { title: 'Bytewax', script: 'bytewax_queries.py' },
};

/**
 * The Nexmark queries on each side, in turn. Every run's output is checked.
 * @param {{ peers: string[], queries: string[], events: number, batch: number, runs: number, directory: string }} options
 * @returns {Promise<string>} a table
 */
export async function throughput({ peers, queries, events, batch, runs, directory }) {
  const cores = availableParallelism();
  // A batch is one file for each core.
  const perFile = Math.ceil(batch / cores);
  const input = ensureEvents(events, perFile);
  const warmUp = ensureEvents(Math.min(events, 2 * batch), perFile);
  const answers = await openAnswers(input, events);
  /** @type {{ peer: string, startUp: number, seconds: Record<string, number> }[]} */
  const results = [];
  for (let round = 0; round < runs; round++) {
    for (const peer of peers) {
      const { launched, ready, seconds } = await runSide(SIDES[peer].script, {
        queries,
        input,
        warmUp,
        directory,
        cores,
      });
      for (const query of queries) {
        console.error(`${query}, ${peer}: ${duration(seconds[query])}`);
        await answers.check(query, join(directory, query, 'output'));
        rmSync(join(directory, query), { recursive: true });
      }
      results.push({ peer, startUp: (ready - launched) / 1000, seconds });
    }
  }
  answers.close();

  /** @type {(peer: string, figure: (result: typeof results[0]) => number) => number} */
  const of = (peer, figure) => median(results.filter((result) => result.peer === peer).map(figure));
  /** @type {(peer: string, query: string) => number} */
  const rate = (peer, query) => events / of(peer, ({ seconds }) => seconds[query]);
  /** @type {(peer: string, query?: string) => string} */
  const cell = (peer, query) =>
    query
      ? `${Math.round(rate(peer, query) / 1000).toLocaleString('en')} k/s`
      : duration(of(peer, ({ startUp }) => startUp));
  const rows = [
    ...queries.map((query) => ({ title: QUERIES[query].title, query })),
    { title: 'Start-up, left out above' },
  ];
  return table(rows, [
    ...peers.map((peer) => [SIDES[peer].title, ({ query }) => cell(peer, query)]),
    ...peers
      .filter((peer) => peer !== 'millrace')
      .map((peer) => [
        `Against ${SIDES[peer].title}`,
        ({ query }) => times(rate('millrace', query) / rate(peer, query)),
      ]),
  ]);
}
