/** @typedef {{ routes: number, flights: number }} Traffic */
/** @typedef {[[from: string, to: string], Traffic]} StateTraffic */
/** @typedef {{ routes: string, airports: string }} Input CSV files, directories, globs or URLs */

/**
 * Extract and transform: flights between airports become flights between states.
 * @param {import('millrace').Context} ctx
 * @param {Input} input
 */
export async function trafficByState(ctx, { routes, airports }) {
  const states = await ctx
    .csv(airports, { columns: ['iata', 'state'] })
    .map((airport) => [airport.iata, airport.state])
    .collectAsMap();
  const stateOf = ctx.broadcast(states);
  const unmatched = ctx.accumulator(0);

  const traffic = ctx
    .csv(routes, { schema: { origin: 'string', destination: 'string', count: 'number' } })
    .mapPartitions(async function* (rows) {
      const table = stateOf.value;
      for await (const { origin, destination, count } of rows) {
        const [from, to] = [table.get(origin), table.get(destination)];
        if (!from || !to || count === null) {
          unmatched.add(1);
          continue;
        }
        /** @type {StateTraffic} */
        const route = [[from, to], { routes: 1, flights: count }];
        yield route;
      }
    })
    .reduceByKey((a, b) => ({ routes: a.routes + b.routes, flights: a.flights + b.flights }));

  return { traffic, unmatched };
}
