// A made-up web server's log, as it is written. Each request follows from its second and its place in that second.

export interface Request {
  /** When it was made, in milliseconds. It reaches the log a little later, so requests are out of order. */
  readonly at: number;
  readonly page: string;
  readonly user: number;
  readonly ms: number;
  readonly failed: boolean;
}

const PAGES = ['/', '/search', '/product', '/cart', '/checkout'];
const TICK_MS = 100;
const MAX_LAG_MS = 400;

/** A number from 0 up to 1 that looks random. */
function noise(second: number, place: number, salt: number): number {
  let bits = Math.imul(second, 0x9e3779b1) ^ Math.imul(place * 8 + salt, 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}

export function requestAt(second: number, place: number, perSecond: number): Request {
  // Interest in the pages comes in waves, and the checkout has trouble for 8 seconds in every 40.
  const page = Math.floor(PAGES.length * noise(second, place, 0) ** (1.7 + 0.6 * Math.sin(second / 5)));
  const trouble = page === PAGES.length - 1 && second % 40 < 8;
  return {
    at: second * 1000 + Math.floor((place * 1000) / perSecond),
    page: PAGES[page],
    user: Math.floor(20_000 * noise(second, place, 1) ** 2),
    ms: Math.ceil((20 + 14 * page) * (trouble ? 3 : 1) * (0.5 - Math.log(1 - noise(second, place, 2)))),
    failed: noise(second, place, 3) < (trouble ? 0.2 : 0.004),
  };
}

/** Endless. It starts at a second in the past, and then keeps pace with the clock. */
export async function* requests(perSecond: number, firstSecond: number): AsyncGenerator<Request> {
  const perTick = (perSecond * TICK_MS) / 1000;
  const ticks = 1000 / TICK_MS;
  let held: Request[] = [];
  for (let tick = firstSecond * ticks; ; tick++) {
    const now = (tick + 1) * TICK_MS;
    await new Promise((resolve) => setTimeout(resolve, now - Date.now()));
    const [second, first] = [Math.floor(tick / ticks), (tick % ticks) * perTick];
    for (let place = first; place < first + perTick; place++) held.push(requestAt(second, place, perSecond));
    const isLogged = ({ at, ms }: Request): boolean => at + Math.min(ms, MAX_LAG_MS) <= now;
    yield* held.filter(isLogged);
    held = held.filter((request) => !isLogged(request));
  }
}
