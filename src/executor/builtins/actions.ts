// The part of an action that runs in each partition. The driver merges the few rows that these give.

import { copyValue } from '../../codec/copy.js';
import { compareValues } from '../../codec/order.js';
import { Sizer, sizeOf } from '../../codec/size.js';
import { Tightener, tighten } from '../../codec/tighten.js';
import { MillraceError } from '../../errors.js';
import { refusePromise } from '../../shuffle/refusals.js';
import { specialise } from '../../shuffle/specialise.js';
import type { PairSink, RowSink } from '../../shuffle/workspace.js';
import { formatBytes } from '../../storage/byte-size.js';
import type { Callback, Transform } from '../transform.js';

// Sinks are classes: to V8, a new closure for each task is a reason to compile the loop around it again.

class Counter implements RowSink {
  rows = 0;

  add(): boolean {
    this.rows++;
    return false;
  }

  drain(): void {}
}

export function count(): Transform {
  return async function* ([input]) {
    const counter = new Counter();
    await input.into(counter);
    yield [counter.rows];
  };
}

/** Computes every row and gives none. */
export function discard(): Transform {
  return async function* ([input]) {
    await input.into(new Counter());
    yield [];
  };
}

/** Specialised for each `merge`, so it may use only what it is given. */
class Folder {
  /** An array holds a double without boxing it. */
  readonly total: unknown[];

  constructor(
    private readonly merge: Callback,
    private readonly own: (accumulator: object, shared: boolean) => unknown,
    seed: unknown[],
    readonly variant: string,
  ) {
    this.total = seed.length === 0 ? [] : [seed[0]];
  }

  add(row: unknown): boolean {
    const { total, merge } = this;
    if (total.length === 0) {
      total.push(typeof row === 'object' && row !== null ? this.own(row, true) : row);
      return false;
    }
    const after = merge(total[0], row);
    if (typeof after !== 'object' || after === null) total[0] = after;
    else if (after !== total[0]) total[0] = this.own(after, after === row);
    return false;
  }

  drain(): void {}
}

/** One row: the partition merged into a copy of `seed[0]`. With no seed it starts from the first row, if any. */
export function fold(merge: Callback, seed: readonly unknown[]): Transform {
  return async function* ([input], { attempt }) {
    // A reducer may mutate its accumulator, so that must never be a row of the input.
    const own = (accumulator: object, shared: boolean): unknown =>
      shared ? copyValue(accumulator, attempt.classes) : refusePromise(accumulator);
    const variant = String(merge);
    const folder = new (specialise(Folder, variant))(merge, own, copyValue([...seed], attempt.classes), variant);
    await input.into(folder);
    yield folder.total;
  };
}

/** Keeps the `n` pairs that come first, and for a while some more. */
class Leaders implements PairSink {
  readonly pairs = true;
  readonly best: [unknown, unknown][] = [];
  private checkAt = 64;
  private readonly tightener = new Tightener();
  /** The key to beat, once there are `n`. */
  private worst: { readonly key: unknown } | undefined = undefined;
  /** Where that key or its first item is a number: that, times `sign`. Most rows lose by one comparison with it. */
  private readonly bars = Float64Array.of(Number.NaN, Number.NaN);

  constructor(
    private readonly n: number,
    private readonly sign: number,
    private readonly limit: number,
  ) {}

  add(key: unknown, row: unknown): boolean {
    const { sign, bars } = this;
    if (typeof key === 'number') {
      if (sign * key >= bars[0]) return false;
    } else if (Array.isArray(key) && typeof key[0] === 'number' && sign * key[0] > bars[1]) return false;
    return this.offer(key, row);
  }

  drain(): void {
    const { best, n, limit } = this;
    if (best.length >= 2 * n + 64) this.prune();
    else if (sizeOf(best) > limit) {
      this.prune();
      if (new Sizer('census').of(best) > limit) throw tooMany(limit);
    }
    this.checkAt = Math.min(2 * n + 64, Math.ceil(best.length * 1.25) + 64);
  }

  prune(): void {
    const { best, n, sign } = this;
    best.sort((a, b) => sign * compareValues(a[0], b[0]));
    if (best.length < n) return;
    best.length = n;
    const [key] = best[n - 1];
    this.worst = { key };
    const bar = (value: unknown): number => (typeof value === 'number' ? sign * value : Number.NaN);
    this.bars.set([bar(key), bar(Array.isArray(key) && key[0])]);
  }

  private offer(key: unknown, row: unknown): boolean {
    const { worst } = this;
    if (worst && this.sign * compareValues(key, worst.key) >= 0) return false;
    return this.best.push(this.tightener.one([key, row])) >= this.checkAt;
  }
}

/** Of `[key, row]` pairs, the `n` that come first, in order. Among equal keys the earlier row wins. */
export function leading(n: number, descending: boolean): Transform {
  return async function* ([input], { attempt }) {
    const leaders = new Leaders(n, descending ? -1 : 1, attempt.limits.group);
    await input.into(leaders);
    leaders.prune();
    yield leaders.best;
  };
}

function tooMany(limit: number): MillraceError {
  return new MillraceError(
    'RESULT_TOO_LARGE',
    `That many rows need more than the ${formatBytes(limit)} that one task may hold. Use sortBy, and read it with for await.`,
  );
}

/** One row: how many pairs there are, and between `size` and twice as many of their keys, evenly spaced with jitter. */
export function sampleKeys(size: number): Transform {
  return async function* ([input], { attempt }) {
    let keys: unknown[] = [];
    const state = { seen: 0, stride: 1, countdown: 1 };
    const add = (key: unknown): boolean => {
      state.seen++;
      if (--state.countdown > 0) return false;
      // A fixed stride could fall in step with a pattern in the data.
      state.countdown = 1 + (state.stride >> 1) + ((Math.imul(state.seen, 0x9e3779b1) >>> 8) % state.stride);
      return keys.push(tighten(copyValue(key, attempt.classes))) >= 2 * size;
    };
    const thin = (): void => {
      keys = keys.filter((_, index) => index % 2 === 0);
      state.stride *= 2;
    };
    await input.into({ pairs: true, add, drain: thin });
    yield [{ count: state.seen, keys }];
  };
}
