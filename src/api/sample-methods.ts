import { copyValue } from '../codec/copy.js';
import { type Builtin, builtin } from '../lineage/node.js';
import { traceMethods } from '../lineage/origin.js';
import { takeSample } from '../operators/actions.js';
import { transform } from '../operators/elements.js';
import { BOOLEAN, check, checkOptions, FRACTION, integer, rule, SIGNAL } from './arguments.js';
import type { Dataset } from './dataset.js';
import type { ActionOptions, Pair } from './dataset-base.js';
import { PartitionMethods } from './partition-methods.js';

export interface SampleOptions {
  /** The same seed picks the same rows of the same partitions. By default one is drawn when the method is called. */
  readonly seed?: number;
  /** Lets a row be picked more than once. */
  readonly withReplacement?: boolean;
}

/** A `Map` for keys of any type, or an object for strings. */
export type Fractions<K> = ReadonlyMap<K, number> | ([K] extends [string] ? Readonly<Record<K, number>> : never);

const MAX_COPIES = 1_000_000;
const MAX_SAMPLE = 50_000_000;
const SEED = rule('an integer', Number.isSafeInteger);
const SAMPLING = { seed: SEED, withReplacement: BOOLEAN };
const COPIES = rule(
  `a number from 0 to ${MAX_COPIES}`,
  (value) => typeof value === 'number' && value >= 0 && value <= MAX_COPIES,
);
const FRACTIONS = rule('a Map or an object', (value) => Object(value) === value && !Array.isArray(value));
const WEIGHTS = rule(
  'an array of finite numbers, none negative and not all 0',
  (value) => Array.isArray(value) && value.every((each) => Number.isFinite(each) && each >= 0) && value.some(Boolean),
);

/** Random choices of rows. A sampled dataset has the same rows in every job, and keeps its partitioner. */
export class SampleMethods<T> extends PartitionMethods<T> {
  /**
   * Keeps each row with probability `fraction`. With replacement, that is how many copies it has on average.
   * @example events.sample(0.01, { seed: 7 })
   */
  sample(fraction: number, options?: SampleOptions): Dataset<T> {
    const { seed = anySeed(), withReplacement } = checkOptions(options, SAMPLING);
    check('The fraction', fraction, withReplacement ? COPIES : FRACTION);
    return this.sampled(
      withReplacement ? builtin('sampleWithReplacement', seed, fraction) : builtin('sampleRange', seed, 0, fraction),
    );
  }

  /**
   * As `sample`, with a fraction for each key. A key that has none is an error.
   * @example labelled.sampleByKey({ spam: 1, ham: 0.1 })
   */
  sampleByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    fractions: NoInfer<Fractions<K>>,
    options?: SampleOptions,
  ): Dataset<[K, V]> {
    const { seed = anySeed(), withReplacement = false } = checkOptions(options, SAMPLING);
    const given: object = check('The fractions', fractions, FRACTIONS);
    const entries: [unknown, number][] = given instanceof Map ? [...given] : Object.entries(given);
    for (const [, fraction] of entries) check('Each fraction', fraction, withReplacement ? COPIES : FRACTION);
    const copy = copyValue(entries, this.engine.settings.classes);
    return this.sampled(builtin('sampleByKey', seed, copy, withReplacement));
  }

  /**
   * Deals every row to exactly one of several datasets, in proportion to their weights.
   * @example const [training, testing] = rows.randomSplit([0.8, 0.2], { seed: 7 });
   */
  randomSplit(weights: readonly number[], options?: Pick<SampleOptions, 'seed'>): Dataset<T>[] {
    const { seed = anySeed() } = checkOptions(options, { seed: SEED });
    const ends = [0];
    for (const [index, weight] of check('The weights', weights, WEIGHTS).entries()) ends.push(ends[index] + weight);
    const total = ends[weights.length];
    return weights.map((_, at) => this.sampled(builtin('sampleRange', seed, ends[at] / total, ends[at + 1] / total)));
  }

  /**
   * Exactly `n` random rows in random order, from one pass. Without replacement, all the rows if there are fewer.
   * @example await points.takeSample(10, { seed: 7 });
   */
  async takeSample(n: number, options?: SampleOptions & ActionOptions): Promise<T[]> {
    const { seed = anySeed(), withReplacement, signal } = checkOptions(options, { ...SAMPLING, signal: SIGNAL });
    check('The count', n, withReplacement ? integer(0, MAX_SAMPLE) : integer(0));
    return takeSample(this.target({ signal }), n, seed, withReplacement === true);
  }

  /** @internal */
  sampled<U>(fn: Builtin): Dataset<U> {
    return this.derive(transform([this.node], fn, { partitioner: this.partitioner }));
  }

  static {
    traceMethods(SampleMethods.prototype);
  }
}

function anySeed(): number {
  return Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
}
