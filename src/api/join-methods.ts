import { traceMethods } from '../lineage/origin.js';
import type { Partitioner } from '../lineage/partitioners.js';
import { type JoinStrategy, join } from '../operators/joins.js';
import type { Outer } from '../shuffle/hash-join.js';
import { checkOptions, oneOf, PARTITIONS, toPartitioner } from './arguments.js';
import type { Dataset } from './dataset.js';
import type { Pair } from './dataset-base.js';
import { SetMethods } from './set-methods.js';

export interface JoinOptions {
  readonly partitions?: number | Partitioner;
  /** With no strategy, partitions or partitioned input, the join measures its sides and picks for itself. */
  readonly strategy?: JoinStrategy;
}

export type Joining = number | Partitioner | JoinOptions;

/** Joins by key. Each gives `[key, [left, right]]` for every pair of rows that match, in no set order. */
export class JoinMethods<T> extends SetMethods<T> {
  /**
   * Only the keys that both sides have.
   * @example orders.join(users) // [userId, [order, user]]
   */
  join<K, V, W>(this: Dataset<Pair<K, V>>, other: Dataset<Pair<K, W>>, options?: Joining): Dataset<[K, [V, W]]> {
    return this.joined(other, [false, false], options);
  }

  /**
   * Also this side's rows that have no match, with `undefined` on the right.
   * @example users.leftOuterJoin(orders).filter(([, [, order]]) => order === undefined)
   */
  leftOuterJoin<K, V, W>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, W>>,
    options?: Joining,
  ): Dataset<[K, [V, W | undefined]]> {
    return this.joined(other, [true, false], options);
  }

  /**
   * Also the other side's rows that have no match, with `undefined` on the left.
   * @example orders.rightOuterJoin(users)
   */
  rightOuterJoin<K, V, W>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, W>>,
    options?: Joining,
  ): Dataset<[K, [V | undefined, W]]> {
    return this.joined(other, [false, true], options);
  }

  /**
   * Also the rows of either side that have no match.
   * @example before.fullOuterJoin(after).filter(([, [a, b]]) => a !== b)
   */
  fullOuterJoin<K, V, W>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, W>>,
    options?: Joining,
  ): Dataset<[K, [V | undefined, W | undefined]]> {
    return this.joined(other, [true, true], options);
  }

  /** @internal */
  joined<U>(other: unknown, outer: Outer, options: Joining | undefined): Dataset<U> {
    const rules = { partitions: PARTITIONS, strategy: oneOf('broadcast', 'hash', 'sortMerge') };
    const { partitions, strategy } = checkOptions<JoinOptions>(options, rules);
    const plan = { outer, strategy, partitioner: toPartitioner(partitions) };
    return this.derive(join([this.node, this.nodeOf(other)], plan, this.engine.settings));
  }

  static {
    traceMethods(JoinMethods.prototype);
  }
}
