import type { Engine } from '../driver/engine.js';
import { DRIVER_ONLY } from '../functions/handle.js';
import { withOrigin } from '../lineage/origin.js';
import { LetterKeeper } from '../operators/guarded.js';
import type { Site } from '../scheduler/metrics.js';
import { checkOptions, rule } from './arguments.js';
import { type DeadLetterCount, keepers } from './call-options.js';
import { Dataset } from './dataset.js';
import type { Unchecked } from './file-arguments.js';

/** A row that was set aside. */
export interface DeadLetter<T = Unchecked> {
  /** As the callback was given it. For bad input, its text. */
  readonly row: T;
  readonly error: { readonly name: string; readonly message: string };
  /** The call that it failed in. */
  readonly site: Site | undefined;
  /** For bad input: where it starts. */
  readonly file?: string;
  readonly line?: number;
}

/** Keeps the rows that fail in operators and sources which have it as their `onError`. */
export interface DeadLetters<T = Unchecked> extends DeadLetterCount {
  /** The letters, in one partition: by operator, and then in the order of its input. */
  readonly rows: Dataset<DeadLetter<T>>;
}

export interface DeadLetterOptions {
  /** Past this, a job fails: a count of letters, or below 1, a fraction of the rows that an operator is given. */
  readonly limit?: number;
}

const LIMIT = rule(
  'a count, or a fraction below 1',
  (value) => typeof value === 'number' && value >= 0 && (value < 1 || Math.floor(value) === value),
);

export function createDeadLetters<T>(engine: Engine, options: DeadLetterOptions | undefined): DeadLetters<T> {
  const keeper = new LetterKeeper(engine, checkOptions(options, { limit: LIMIT }).limit ?? Infinity);
  const letters: DeadLetters<T> = {
    get count() {
      return keeper.count;
    },
    get rows() {
      return new Dataset<DeadLetter<T>>(
        engine,
        withOrigin(keeper.origin, () => keeper.rows()),
      );
    },
  };
  keepers.set(letters, keeper);
  const value = 'dead letters cannot be used inside a callback. Give them as onError, and throw to set a row aside';
  return Object.defineProperty(letters, DRIVER_ONLY, { value });
}
