const UNCOUNTED = 5;
const COUNTED = 15;

/**
 * Times a query over data that is loaded already: the median of several runs, after a few that are not counted.
 * @param {() => Promise<unknown>} query
 * @returns {Promise<import('./protocol.mjs').Outcome>}
 */
export async function timeWarm(query) {
  const times = [];
  let answer;
  for (let run = 0; run < UNCOUNTED + COUNTED; run++) {
    const start = performance.now();
    answer = await query();
    times.push((performance.now() - start) / 1000);
  }
  return { answer, seconds: times.slice(UNCOUNTED).sort((a, b) => a - b)[COUNTED >> 1], firstSeconds: times[0] };
}
