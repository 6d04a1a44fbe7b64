import { type FastLoop, fastLoop } from './fast-loop.js';

/** Rows that are parsed before a loop is made for their shape, since a small file would not repay it. */
const WARM_UP_ROWS = 16;
const MAX_SHAPES = 4;
const KEPT_LEARNERS = 8;

const kept = new Map<string, ShapeLearner>();

/** Finds a loop that takes most of some rows, or gives up. */
export class ShapeLearner {
  loop: FastLoop | undefined;
  /** Rows that the loop has taken. */
  hits = 0;
  #misses = 0;
  #shapes = 0;
  #patience = WARM_UP_ROWS;

  /** One for all the blocks with this key that a thread reads. Compiling new loops for each costs more than they gain. */
  static shared(key: string): ShapeLearner {
    const learner = kept.get(key) ?? new ShapeLearner();
    kept.set(key, learner);
    if (kept.size > KEPT_LEARNERS) kept.delete(kept.keys().next().value as string);
    return learner;
  }

  /** Counts a row that the loop did not take. True if it is time to `learn` from it. */
  miss(): boolean {
    return ++this.#misses === this.#patience;
  }

  /** Takes the shape of `row` for the next loop, if the last one misses more rows than it takes. */
  learn(row: string, framing: string, owner: string): void {
    if (this.hits < this.#misses) this.loop = this.#shapes++ < MAX_SHAPES ? fastLoop(row, framing, owner) : undefined;
    this.#patience = Math.min(this.#patience * 4, 1 << 16);
    this.#misses = 0;
    this.hits = 0;
  }
}
