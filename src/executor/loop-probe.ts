import { sizeOf } from '../codec/size.js';
import { FRACTIONAL_ZERO } from '../shuffle/samples.js';
import { addWork, type Evidence, noWork } from './evidence.js';
import type { Element, LoopTally } from './fused-code.js';

/** A chunk is slow from this many milliseconds a row, and is then probed even in a first pass. */
const SLOW_ROW_MS = 0.002;
/** A callback that is quicker cannot be told from the clock, which takes about half of this. */
const NOTABLE_CALL_MS = 0.0002;
const NOTABLE_LOOP_MS = 15;
/** How many rows a loop that was notable in an earlier pass is probed for. */
const REPEAT_ROWS = 1024;
/** One in this many slow chunks is probed, and after the first few, one in this many calls. */
const STRIDE = 16;
/** Until it has been slow for this long, a loop may only be waiting for the compiler. */
const WARM_MS = 150;
/** Heap bytes from which a result is no mere summary. */
const LARGE_RESULT = 256;

/** The first nodes of loops that took long enough to be worth caching. If they run again, they are probed at once. */
const notable = new Set<number>();

/** The calls of one callback that were timed. */
class CallTimes {
  private calls = 0;
  private ms = FRACTIONAL_ZERO;
  private longest = { calls: 0, ms: FRACTIONAL_ZERO };

  /** One call stands for `weight` of them. */
  add(ms: number, weight: number): void {
    this.calls += weight;
    this.ms += ms * weight;
    if (ms * weight >= this.longest.ms) this.longest = { calls: weight, ms: ms * weight };
  }

  /** Without the longest, in which the machine may have been busy with something else. Undefined if none was timed. */
  get mean(): number | undefined {
    const { calls, ms, longest } = this;
    if (calls === 0) return undefined;
    const mean = calls > longest.calls ? (ms - longest.ms) / (calls - longest.calls) : ms / calls;
    return mean < NOTABLE_CALL_MS ? 0 : mean - NOTABLE_CALL_MS / 2;
  }
}

/**
 * Finds out where a fused loop's time goes. A clock in the loop would cost every row, so now and then a whole chunk
 * goes through a second loop whose callbacks are timed. That happens only where rows are slow anyway, are groups, or are
 * computed again.
 */
export class LoopProbe {
  /** By operator: how many promises to let pass before `wait` times one. */
  private readonly untilWait: Int32Array;
  private readonly work;
  private readonly slowRowMs: number;
  private readonly slow = { streak: 0, ms: FRACTIONAL_ZERO, due: 0 };
  private readonly chunk = { start: FRACTIONAL_ZERO, rows: 0, first: true, scanned: false };
  private readonly times: CallTimes[];
  private readonly isRepeat: boolean;
  private ms = FRACTIONAL_ZERO;

  constructor(
    private readonly ops: readonly Element[],
    private readonly tally: LoopTally,
    private readonly evidence: Evidence,
    private readonly nextTurn: () => Promise<void>,
    private readonly readsFile: boolean,
  ) {
    this.untilWait = new Int32Array(ops.length);
    this.times = ops.map(() => new CallTimes());
    this.isRepeat = notable.has(ops[0]?.node);
    this.work = ops.map(noWork);
    // A row that goes into a flatMap stands for many.
    this.slowRowMs = SLOW_ROW_MS * (ops.some(({ type }) => type.startsWith('flatMap')) ? 10 : 1);
  }

  /** Whether this chunk is to be probed. A second loop takes compiling and slows a scanner, so it needs a reason. */
  begin(next: unknown): boolean {
    const { chunk, slow, ops } = this;
    const wanted =
      (this.isRepeat && this.tally.pushed < REPEAT_ROWS) ||
      (chunk.first ? startsWithGroups(next, ops) : slow.streak >= 2 && slow.ms >= WARM_MS && slow.due-- % STRIDE === 0);
    chunk.first = false;
    chunk.scanned = !Array.isArray(next);
    chunk.rows = this.tally.pushed;
    chunk.start = performance.now();
    return wanted && ops.length > 0;
  }

  end(): void {
    const { chunk, slow } = this;
    const ms = performance.now() - chunk.start;
    const isSlow = ms >= (this.tally.pushed - chunk.rows) * this.slowRowMs;
    slow.streak = isSlow ? slow.streak + 1 : 0;
    if (isSlow) slow.ms += ms;
    this.ms += ms;
  }

  /** The operators, for the second loop. */
  timed(): Element[] {
    return this.ops.map((element, op) => {
      const { fn } = element;
      const work = this.work[op];
      let calls = 0;
      const timedFn = (row: unknown): unknown => {
        const weight = weightOf(calls++);
        if (weight === 0) return fn(row);
        const start = performance.now();
        const result = fn(row);
        this.times[op].add(performance.now() - start, weight);
        if (calls <= STRIDE && Array.isArray(row) && op <= 1) {
          work.results++;
          if (sizeOf(result) >= LARGE_RESULT) work.largeResults++;
        }
        return result;
      };
      return { ...element, fn: timedFn };
    });
  }

  /** `promise`, which a callback returned. One that settles before the event loop turns was computing, not waiting. */
  wait<T>(op: number, promise: PromiseLike<T>): PromiseLike<T> {
    if (this.untilWait[op]-- !== 0) return promise;
    const work = this.work[op];
    // It stands for those that follow it, so the gap grows no faster than the count.
    const weight = Math.max(1, work.waits >> 3);
    work.waits += weight;
    this.untilWait[op] = weight - 1;
    const start = performance.now();
    let idle = false;
    void this.nextTurn().then(() => {
      idle = true;
    });
    return Promise.resolve(promise).then((value) => {
      if (idle) work.waitMs += (performance.now() - start) * weight;
      return value;
    });
  }

  /** For a partition that was computed to its end. */
  finish(): void {
    const { ms } = this;
    let rows = this.tally.pushed;
    if (notable.size > 1024) notable.clear();
    // A file's scanner takes longer than most callbacks, and is slower for good once it has served a second loop.
    const rowMs = this.readsFile && this.chunk.scanned ? this.slowRowMs : NOTABLE_CALL_MS;
    if (ms >= Math.max(NOTABLE_LOOP_MS, rows * rowMs)) notable.add(this.ops[0]?.node);
    for (const [op, { type, node }] of this.ops.entries()) {
      const entered = rows;
      if (type === 'filter') rows = this.tally.passed[op];
      const work = this.work[op];
      const { mean } = this.times[op];
      addWork(this.evidence.nodes, node, {
        ...work,
        partitions: 1,
        waits: work.waits - this.untilWait[op],
        entered,
        rows,
        ms: Math.min(ms, (mean ?? 0) * entered),
        timedRows: mean === undefined ? 0 : entered,
      });
    }
  }
}

/** How many events the one with this index stands for: 0 for most. */
function weightOf(index: number): number {
  return index < STRIDE ? 1 : index % STRIDE === STRIDE - 1 ? STRIDE : 0;
}

/** Whether the rows are those of a groupByKey, so that what is made of each group is of interest. */
function startsWithGroups(chunk: unknown, ops: readonly Element[]): boolean {
  const sides = ops.length > 1 && ops[0].type === 'mapValues' && Array.isArray(chunk) && chunk[0]?.[1];
  return Array.isArray(sides) && sides.length === 1 && Array.isArray(sides[0]);
}
