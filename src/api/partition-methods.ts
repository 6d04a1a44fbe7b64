import type { Rows } from '../executor/rows.js';
import type { Callback, TaskContext } from '../executor/transform.js';
import { builtin } from '../lineage/node.js';
import { traceMethods } from '../lineage/origin.js';
import { transform } from '../operators/elements.js';
import { cartesian, zipPartitions, zipWithIndex, zipWithUniqueId } from '../operators/zips.js';
import { BOOLEAN, callback, check, checkOptions, rule, STRING } from './arguments.js';
import type { Dataset } from './dataset.js';
import { DatasetBase, type Row } from './dataset-base.js';
import { NarrowMethods, type PartitionOptions, type Produced } from './narrow-methods.js';

export interface PipeOptions {
  /** Variables to add to the command's environment. */
  readonly env?: Readonly<Record<string, string>>;
  /** Its working directory. */
  readonly cwd?: string;
}

const COMMAND = rule(
  "an array of the program and its arguments, such as ['grep', '-v', '^#']",
  (value) => Array.isArray(value) && value.every(STRING.test) && Boolean(value[0]),
);
const VARIABLES = rule(
  'an object of strings',
  (value) => Object(value) === value && Object.values(value as object).every(STRING.test),
);

/** Transformations that go by partitions, and by the places of rows in them. None shuffles. */
export class PartitionMethods<T> extends NarrowMethods<T> {
  /**
   * Makes one array of each partition, even of an empty one. A partition must fit in memory.
   * @example await ctx.parallelize([1, 2, 3], 2).glom().collect(); // [[1], [2, 3]]
   */
  glom(): Dataset<T[]> {
    return this.derive(transform([this.node], builtin('glom'), { shrinks: false }));
  }

  /**
   * Pairs every row with every row of another dataset. The partition counts multiply.
   * @example sizes.cartesian(colours) // [size, colour]
   */
  cartesian<U>(other: Dataset<U>): Dataset<[T, U]> {
    return this.derive(cartesian(this.engine, this.node, this.nodeOf(other)));
  }

  /**
   * Pairs rows by position. Both datasets must have equally many partitions, and equally many rows in each.
   * @example points.zip(points.map(classify)) // [point, label]
   */
  zip<U>(other: Dataset<U>): Dataset<[T, U]> {
    return this.derive(zipPartitions([this.node, this.nodeOf(other)], builtin('zip'), { shrinks: false }));
  }

  /**
   * As `mapPartitions`, over the same partition of up to four datasets. They must have equally many partitions.
   * @example heads.zipPartitions(bodies, async function* (heads, bodies) { yield* heads; yield* bodies; })
   */
  zipPartitions<B, U extends Row>(
    other: Dataset<B>,
    fn: (rows: Rows<T>, others: Rows<B>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  zipPartitions<B, C, U extends Row>(
    second: Dataset<B>,
    third: Dataset<C>,
    fn: (rows: Rows<T>, seconds: Rows<B>, thirds: Rows<C>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  zipPartitions<B, C, D, U extends Row>(
    second: Dataset<B>,
    third: Dataset<C>,
    fourth: Dataset<D>,
    fn: (rows: Rows<T>, seconds: Rows<B>, thirds: Rows<C>, fourths: Rows<D>, task: TaskContext) => Produced<U>,
    options?: PartitionOptions,
  ): Dataset<U>;
  zipPartitions(...args: unknown[]): Dataset<unknown> {
    const count = Math.max(1, args.findLastIndex((arg) => arg instanceof DatasetBase) + 1);
    const parents = [this.node, ...args.slice(0, count).map((other) => this.nodeOf(other))];
    const fn = builtin('mapPartitions', callback(args[count] as Callback), false);
    const options = checkOptions(args[count + 1] as PartitionOptions, { preservesPartitioning: BOOLEAN });
    const partitioner = options.preservesPartitioning ? this.partitioner : undefined;
    return this.derive(zipPartitions(parents, fn, { partitioner }));
  }

  /**
   * Pairs each row with its index in the whole dataset. A first pass counts the rows of all partitions but the last.
   * @example scores.sortBy((score) => -score).zipWithIndex() // [score, rank]
   */
  zipWithIndex(): Dataset<[T, number]> {
    return this.derive(zipWithIndex(this.node));
  }

  /**
   * Pairs each row with a number of its own, with no first pass. Partition k of n uses k, n + k, 2n + k and so on.
   * @example names.zipWithUniqueId() // [name, id]
   */
  zipWithUniqueId(): Dataset<[T, number]> {
    return this.derive(zipWithUniqueId(this.node));
  }

  /**
   * Runs a command for each partition, in Node only. Rows go to it as lines of text, and the lines that it prints are the
   * new rows. No shell is involved, and an exit status other than 0 fails the task.
   * @example lines.pipe(['tr', 'a-z', 'A-Z'])
   */
  pipe(
    this: Dataset<string | number | bigint | boolean>,
    command: readonly string[],
    options?: PipeOptions,
  ): Dataset<string> {
    const argv = [...check('The command', command, COMMAND)];
    const { env, cwd } = checkOptions(options, { env: VARIABLES, cwd: STRING });
    const fn = builtin('pipe', { argv, env: { ...env }, cwd });
    return this.derive(transform([this.node], fn, { sideEffects: true, detail: argv[0] }));
  }

  static {
    traceMethods(PartitionMethods.prototype);
  }
}
