/** Gives numbers from 0 up to, but not including, 1. */
export type Random = () => number;

/** Knuth's method needs `exp(-mean)` to stay well above zero, so a larger mean is drawn as a sum of smaller ones. */
const POISSON_STEP = 256;

/** Chris Doty-Humphrey's SFC32. Each `stream` of a seed, such as a partition, has its own sequence. */
export function seededRandom(seed: number, stream: number): Random {
  const state = Int32Array.of(stream, seed, Math.floor(seed / 2 ** 32), 1);
  const next = (): number => {
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result;
  };
  // Nearby seeds start out alike.
  for (let round = 0; round < 16; round++) next();
  return () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
}

export function poisson(mean: number, random: Random): number {
  let count = 0;
  for (let left = mean; left > 0; left -= POISSON_STEP) {
    const floor = Math.exp(-Math.min(left, POISSON_STEP));
    for (let product = random(); product > floor; product *= random()) count++;
  }
  return count;
}
