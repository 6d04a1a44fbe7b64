import { traceMethods } from '../lineage/origin.js';
import { HashPartitioner } from '../lineage/partitioners.js';
import { distinct, intersection, subtract, subtractByKey } from '../operators/sets.js';
import { checkOptions, PARTITION_COUNT, toPartitioner } from './arguments.js';
import type { Dataset } from './dataset.js';
import type { Pair } from './dataset-base.js';
import { givenPartitions, type Partitioning, ShuffleMethods } from './shuffle-methods.js';

/** Set operations. Rows compare by content, as keys do, and come out in no set order. */
export class SetMethods<T> extends ShuffleMethods<T> {
  /**
   * Each different row once. Partitioned pairs need no shuffle, and keep their partitioner.
   * @example visits.map((visit) => [visit.user, visit.page]).distinct()
   */
  distinct(options?: number | { readonly partitions?: number }): Dataset<T> {
    const { partitions } = checkOptions(options, { partitions: PARTITION_COUNT });
    const own = this.partitioner;
    const inPlace = own && (partitions ?? own.numPartitions) === own.numPartitions;
    return this.derive(distinct(this.node, inPlace ? own : new HashPartitioner(partitions ?? this.ownCount())));
  }

  /**
   * Each row that both datasets have, once.
   * @example buyers.intersection(subscribers)
   */
  intersection(other: Dataset<T>, partitions?: Partitioning): Dataset<T> {
    const partitioner =
      toPartitioner(givenPartitions(partitions)) ?? new HashPartitioner(this.engine.settings.parallelism);
    return this.derive(intersection(this.node, this.nodeOf(other), partitioner));
  }

  /**
   * The rows that the other dataset lacks. As in Spark, they keep their duplicates.
   * @example words.subtract(stopWords)
   */
  subtract(other: Dataset<T>, partitions?: Partitioning): Dataset<T> {
    const count = this.partitioner?.numPartitions ?? this.ownCount();
    const partitioner = toPartitioner(givenPartitions(partitions)) ?? new HashPartitioner(count);
    return this.derive(subtract(this.node, this.nodeOf(other), partitioner));
  }

  /**
   * The pairs whose key the other dataset lacks: an anti join.
   * @example users.subtractByKey(orders)
   */
  subtractByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    other: Dataset<Pair<K, unknown>>,
    partitions?: Partitioning,
  ): Dataset<[K, V]> {
    const given = toPartitioner(givenPartitions(partitions));
    const partitioner = given ?? this.partitioner ?? new HashPartitioner(this.ownCount());
    return this.derive(subtractByKey(this.node, this.nodeOf(other), partitioner));
  }

  static {
    traceMethods(SetMethods.prototype);
  }
}
