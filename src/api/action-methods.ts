import type { Rows } from '../executor/rows.js';
import type { Callback, TaskContext } from '../executor/transform.js';
import { builtin } from '../lineage/node.js';
import { traceMethods } from '../lineage/origin.js';
import * as actions from '../operators/actions.js';
import { element } from '../operators/elements.js';
import { callback, check, checkOptions, integer, SIGNAL } from './arguments.js';
import type { ActionOptions } from './dataset-base.js';
import { JoinMethods } from './join-methods.js';
import type { ConcurrencyOptions } from './narrow-methods.js';

export interface TreeOptions extends ActionOptions {
  /** About how many levels of merging there are. The default is 2. */
  readonly depth?: number;
}

type KeyOf<T> = (row: T) => unknown;

/** Methods that run a job. Each takes `{ signal }` last. */
export class ActionMethods<T> extends JoinMethods<T> {
  /**
   * All the rows, in order. A result larger than `maxResultSize` is refused; `for await` has no such limit.
   * @example await ctx.range(3).collect(); // [0, 1, 2]
   */
  async collect(options?: ActionOptions): Promise<T[]> {
    return actions.collect(this.target(options));
  }

  /**
   * How many rows there are.
   * @example await ctx.range(3).count(); // 3
   */
  async count(options?: ActionOptions): Promise<number> {
    return actions.count(this.target(options));
  }

  /**
   * Merges all the rows in order. `merge` must be associative, and the dataset must not be empty.
   * @example await ctx.range(5).reduce((a, b) => a + b); // 10
   */
  async reduce(merge: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return actions.reduce(this.target(options), callback(merge));
  }

  /**
   * Adds each partition's rows to a copy of `zero`, and merges the results into one more copy.
   * @example await words.aggregate(0, (letters, word) => letters + word.length, (a, b) => a + b);
   */
  async aggregate<U>(
    zero: U,
    add: (total: U, row: T) => U,
    merge: (a: U, b: U) => U,
    options?: ActionOptions,
  ): Promise<U> {
    return actions.aggregate(this.target(options), zero, callback(add), callback(merge));
  }

  /**
   * Merges each partition into a copy of `zero`, and the results into one more copy. So `zero` should be neutral.
   * @example await ctx.range(5).fold(0, (a, b) => a + b); // 10
   */
  async fold(zero: T, merge: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.aggregate(zero, merge, merge, options);
  }

  /**
   * As `reduce`, but workers merge the partitions' results, level by level, and only the last comes to the driver.
   * @example await vectors.treeReduce((a, b) => a.map((x, i) => x + b[i]));
   */
  async treeReduce(merge: (a: T, b: T) => T, options?: TreeOptions): Promise<T> {
    return this.foldTree<T>([], merge, merge, options);
  }

  /**
   * As `aggregate`, but workers merge the partitions' results. It pays when those are many and large.
   * @example await points.treeAggregate(new Float64Array(1000), addGradient, addVectors, { depth: 3 });
   */
  async treeAggregate<U>(
    zero: U,
    add: (total: U, row: T) => U,
    merge: (a: U, b: U) => U,
    options?: TreeOptions,
  ): Promise<U> {
    return this.foldTree([zero], add, merge, options);
  }

  /**
   * Whether there are no rows. It stops at the first.
   * @example await rows.filter(isInvalid).isEmpty();
   */
  async isEmpty(options?: ActionOptions): Promise<boolean> {
    const node = element(this.node, 'map', builtin('constant', true));
    return (await actions.take({ ...this.target(options), node }, 1)).length === 0;
  }

  /**
   * The first row. The dataset must not be empty.
   * @example await lines.first();
   */
  async first(options?: ActionOptions): Promise<T> {
    return actions.only(await this.take(1, options), 'first');
  }

  /**
   * The first `n` rows. It reads only the partitions that it needs, and closes an endless source.
   * @example await ctx.range(1e12).take(2); // [0, 1]
   */
  async take(n: number, options?: ActionOptions): Promise<T[]> {
    return actions.take(this.target(options), check('The count', n, integer(0)));
  }

  /**
   * The `n` highest rows, by themselves or by a key, highest first. Of equal ones the earlier comes first.
   * @example await counts.top(10, ([, count]) => count);
   */
  top(n: number, options?: ActionOptions): Promise<T[]>;
  top(n: number, key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T[]>;
  async top(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.leading(n, true, key, options);
  }

  /**
   * The `n` lowest rows, by themselves or by a key, lowest first. Of equal ones the earlier comes first.
   * @example await flights.takeOrdered(3, (flight) => flight.price);
   */
  takeOrdered(n: number, options?: ActionOptions): Promise<T[]>;
  takeOrdered(n: number, key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T[]>;
  async takeOrdered(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.leading(n, false, key, options);
  }

  /**
   * The first of the lowest rows, by itself or by a key. The dataset must not be empty.
   * @example await flights.min((flight) => flight.price);
   */
  min(options?: ActionOptions): Promise<T>;
  min(key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T>;
  async min(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    return actions.only(await this.leading(1, false, key, options), 'min');
  }

  /**
   * The first of the highest rows, by itself or by a key. The dataset must not be empty.
   * @example await words.max((word) => word.length);
   */
  max(options?: ActionOptions): Promise<T>;
  max(key: KeyOf<T> | undefined, options?: ActionOptions): Promise<T>;
  async max(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    return actions.only(await this.leading(1, true, key, options), 'max');
  }

  /**
   * Calls `fn` for each row, in the workers. A returned promise is awaited.
   * @example await orders.foreach((order) => notify(order), { concurrency: 4 });
   */
  async foreach(fn: (row: T) => unknown, options?: ActionOptions & ConcurrencyOptions): Promise<void> {
    const { concurrency, signal } = checkOptions(options, { concurrency: integer(1), signal: SIGNAL });
    return actions.foreach(this.target({ signal }), callback(fn), concurrency);
  }

  /**
   * Calls `fn` for each partition, in the workers. It runs again if its worker is lost, so make its writes idempotent.
   * @example await rows.foreachPartition(async (rows) => { for await (const batch of rows.batches()) await upsert(batch); });
   */
  async foreachPartition(fn: (rows: Rows<T>, task: TaskContext) => unknown, options?: ActionOptions): Promise<void> {
    return actions.foreachPartition(this.target(options), callback(fn));
  }

  /**
   * The rows in order, computed only a little ahead of the loop. Leaving the loop ends the job.
   * @example for await (const row of rows) console.log(row);
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return actions.iterate(this.target(undefined));
  }

  /**
   * The rows as a web stream. The job starts at the first read, and cancelling the stream ends it.
   * @example await lines.toStream({ signal }).pipeTo(destination);
   */
  toStream(options?: ActionOptions): ReadableStream<T> {
    const rows = actions.iterate<T>(this.target(options));
    const pull = async (controller: ReadableStreamDefaultController<T>): Promise<void> => {
      const next = await rows.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    };
    return new ReadableStream<T>({ pull, cancel: async () => void (await rows.return?.()) }, { highWaterMark: 0 });
  }

  /** @internal */
  foldTree<U>(seed: U[], add: Callback, merge: Callback, options: TreeOptions | undefined): Promise<U> {
    const { depth = 2, signal } = checkOptions(options, { depth: integer(1), signal: SIGNAL });
    return actions.foldTree(this.target({ signal }), seed, callback(add), callback(merge), depth);
  }

  /** @internal For methods whose optional key comes before their options. */
  leading(n: number, descending: boolean, key: unknown, options: ActionOptions | undefined): Promise<T[]> {
    const keyless = typeof key === 'object' && options === undefined;
    const target = this.target(keyless ? (key as ActionOptions) : options);
    const keyOf = keyless || key === undefined ? undefined : callback(key as KeyOf<T>);
    return actions.leading(target, check('The count', n, integer(0)), keyOf, descending);
  }

  static {
    traceMethods(ActionMethods.prototype);
  }
}
