// Ranks U.S. airports by PageRank over the routes between them: node node-demo/pagerank.mjs [routes.csv]
// Your own file needs the columns origin and destination.
import { createContext } from 'millrace';
import { sampleFile } from './sample-data.mjs';

const DAMPING = 0.85;
const TOLERANCE = 1e-4;

const ctx = createContext();
try {
  const routes = ctx.csv(process.argv[2] ?? sampleFile('flights-airport.csv'), { columns: ['origin', 'destination'] });
  // Every airport gets a list of destinations, even if it is empty. The links are partitioned and cached once,
  // so that each round's joins find them in place.
  const links = routes
    .flatMap(({ origin, destination }) => [
      [origin, [destination]],
      [destination, []],
    ])
    .aggregateByKey(
      new Set(),
      (targets, [target]) => (target === undefined ? targets : targets.add(target)),
      (a, b) => new Set([...a, ...b]),
    )
    .setName('links')
    .cache();
  const count = await links.count();

  let ranks = links.mapValues(() => 1 / count).cache();
  let rounds = 0;
  for (let change = Infinity; change > TOLERANCE; rounds++) {
    const ranked = links.join(ranks).values();
    // The rank of a dead end is shared among all.
    const stranded = await ranked.map(([targets, rank]) => (targets.size === 0 ? rank : 0)).sum();
    const base = (1 - DAMPING + DAMPING * stranded) / count;
    const received = ranked
      .flatMap(([targets, rank]) => Array.from(targets, (target) => [target, rank / targets.size]))
      .reduceByKey((a, b) => a + b, links.partitioner);
    const previous = ranks;
    ranks = links
      .leftOuterJoin(received)
      .mapValues(([, sum = 0]) => base + DAMPING * sum)
      .cache();
    change = await ranks
      .join(previous)
      .map(([, [now, before]]) => Math.abs(now - before))
      .sum();
    previous.unpersist();
  }

  console.log(`PageRank of ${count} airports, settled after ${rounds} rounds`);
  for (const [airport, rank] of await ranks.top(10, ([, rank]) => rank)) {
    console.log(`${airport.padEnd(5)} ${(rank * 100).toFixed(2)}%`);
  }
} finally {
  await ctx.close();
}
