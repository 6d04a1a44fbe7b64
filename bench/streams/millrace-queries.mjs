// Millrace's side of the Nexmark queries. Its argument is the assignment that run.mjs makes, as JSON.
import { join } from 'node:path';
import { agg, createContext } from 'millrace';
import { fileSink, files, session, sliding, stream, tumbling } from 'millrace/stream';

/** @typedef {import('millrace/stream').Stream<any>} Events */

/** As on Spark's side, a count and an auction are packed in one number. */
const PACK = 2 ** 21;

/** @param {Events} events */
const bids = (events) => events.filter((event) => event.kind === 'bid');

/** @type {Record<string, (events: Events) => Events>} */
const QUERIES = {
  q1: (events) =>
    bids(events).map(({ auction, person, price, time }) => ({ auction, person, euros: price * 0.908, time })),
  q2: (events) =>
    bids(events)
      .filter((bid) => bid.auction % 123 === 0)
      .map(({ auction, price, time }) => ({ auction, price, time })),
  q5: (events) =>
    bids(events)
      .keyBy((bid) => bid.auction)
      .window(sliding('10s', '2s'), { bids: agg.count() })
      .keyBy(() => 'all')
      .window(tumbling('2s'), { best: agg.max((count) => count.bids * PACK + count.key) })
      .map(({ best, end }) => ({ auction: best % PACK, bids: Math.floor(best / PACK), time: end.getTime() - 10_000 })),
  q7: (events) =>
    bids(events)
      .map(({ auction, person, price }) => ['all', { auction, person, price }])
      .window(tumbling('10s'), { best: agg.maxBy('price') })
      .map(({ best, start }) => ({ ...best, time: start.getTime() })),
  q8: (events) =>
    events
      .filter((event) => event.kind !== 'bid')
      .keyBy((event) => event.person)
      .window(tumbling('10s'), { name: agg.max((event) => event.name), auctions: agg.count((event) => event.auction) })
      .filter(({ name, auctions }) => name && auctions > 0)
      .map(({ key, name, start }) => ({ person: key, name, time: start.getTime() })),
  q11: (events) =>
    bids(events)
      .keyBy((bid) => bid.person)
      .window(session('10s'), { bids: agg.count() })
      .map(({ key, bids, start, end }) => ({ person: key, bids, length: end - start, time: start.getTime() })),
  q18: (events) =>
    bids(events)
      .map(({ auction, person, price, time }) => [[auction, person], { price, time }])
      .mapWithState(([auction, person], bids, state) => {
        let last = state.value;
        for (const bid of bids) if (!last || (bid.time - last.time || bid.price - last.price) > 0) last = bid;
        if (last === state.value) return [];
        state.update(last);
        return [{ auction, person, price: last.price, time: last.time }];
      }),
};

const { queries, input, warmUp, directory, cores } = JSON.parse(process.argv[2]);
const ctx = createContext({ warnings: 'throw' });

/** @type {(query: string, source: string, place: string) => Promise<number>} */
async function run(query, source, place) {
  const start = performance.now();
  const events = stream(ctx, files(source, { format: 'json', maxFiles: cores }), {
    time: (event) => event.time,
    delay: '4s',
  });
  const sink = fileSink(join(place, 'output'), { format: 'json' });
  await QUERIES[query](events).start({ sink, checkpoint: join(place, 'checkpoint'), until: 'caughtUp' }).done;
  return (performance.now() - start) / 1000;
}

await ctx
  .range(100)
  .map((n) => [n % 2, 1])
  .reduceByKey((a, b) => a + b)
  .collect();
const ready = Date.now();
/** @type {Record<string, number>} */
const seconds = {};
for (const query of queries) {
  await run(query, warmUp, join(directory, query, 'warm-up'));
  seconds[query] = await run(query, input, join(directory, query));
}
await ctx.close();
console.log(JSON.stringify({ ready, seconds }));
