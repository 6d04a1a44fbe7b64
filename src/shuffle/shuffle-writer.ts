import { KeyBuffer } from '../codec/key-buffer.js';
import type { Need } from '../schema/need.js';
import { type Aggregator, Combiner } from './combiner.js';
import { feedKeyed, type KeyedConsumer } from './keyed-sink.js';
import type { PairBatch } from './pair-batch.js';
import { rangeRouter } from './range-router.js';
import { checkedPartition, HashRouter, type KeyRouter, routerFor } from './routing.js';
import { RunWriter } from './run-writer.js';
import type { WriterSamples } from './samples.js';
import type { SortOrder } from './sort-order.js';
import type { Feed, PairSink, Workspace } from './workspace.js';

/** How records are laid out: `keyed` for readers that hash, `pairs` for those that sort or pass them on, or `rows`. */
export type Layout = 'keyed' | 'pairs' | 'rows';

export interface ShuffleShape {
  readonly layout: Layout;
  readonly partitions: number;
  /** In each partition. */
  readonly buckets: number;
}

/** A partitioner as workers know it. Range bounds cut each partition into equally many slices. */
export type Route =
  | { readonly type: 'hash' }
  | { readonly type: 'custom'; readonly partitionOf: (key: unknown) => unknown }
  | { readonly type: 'range'; readonly bounds: readonly unknown[]; readonly order: SortOrder }
  | { readonly type: 'roundRobin' }
  /** Each key is its own bucket, among those of all partitions. Its value is written whole, whatever is needed. */
  | { readonly type: 'bucket' };

export interface ShuffleOutput extends ShuffleShape {
  readonly route: Route;
  readonly aggregator?: Aggregator;
  /** Of each value, accumulator or row. */
  readonly need?: Need;
  readonly samples?: WriterSamples;
}

/** Writes one map partition of a shuffle. */
export async function writeShuffle(
  feed: Feed,
  output: ShuffleOutput,
  mapPartition: number,
  workspace: Workspace,
): Promise<RunWriter> {
  const { layout, partitions, buckets, route, aggregator, need, samples } = output;
  const writer = new RunWriter(partitions * buckets, workspace, {
    need: route.type === 'bucket' ? 'all' : need,
    sample: aggregator ? undefined : samples?.keys,
  });
  const drain = () => writer.flush();
  if (layout === 'rows') {
    // Starting from the map partition's index spreads short partitions too, the same way on every attempt.
    let next = mapPartition;
    await feed({ add: (row) => writer.addRow(next++ % partitions, row), drain });
  } else if (layout === 'pairs') {
    const bucketOf = keyRouter(route, partitions, buckets, workspace);
    await feed(new PairWriter(writer, bucketOf));
  } else {
    const router =
      route.type === 'hash'
        ? new HashRouter(partitions, buckets)
        : routerFor(keyRouter(route, partitions, 1, workspace), buckets);
    if (aggregator) {
      const combiner = new Combiner(aggregator, 'map', () => ({ writer, route: router }), workspace, samples);
      await combiner.addAll(feed);
      await combiner.finish();
    } else {
      await writeKeyed(feed, writer, router, workspace);
    }
  }
  await writer.finish();
  return writer;
}

export function writeKeyed(feed: Feed, writer: RunWriter, router: KeyRouter, workspace: Workspace): Promise<void> {
  return feedKeyed(feed, new KeyedWriter(writer, router, new KeyBuffer(workspace.classes)), workspace.classes);
}

class KeyedWriter implements KeyedConsumer {
  constructor(
    private readonly writer: RunWriter,
    private readonly router: KeyRouter,
    private readonly key: KeyBuffer,
  ) {}

  add(rowKey: unknown, value: unknown): boolean {
    const { key } = this;
    key.set(rowKey);
    return this.writer.addKeyed(this.router.bucketOf(key), key, value);
  }

  addBatch(batch: PairBatch): boolean {
    return this.writer.addBatch(batch, this.router);
  }

  drain(): Promise<void> {
    return this.writer.flush();
  }
}

class PairWriter implements PairSink {
  readonly pairs = true;

  constructor(
    private readonly writer: RunWriter,
    private readonly bucketOf: (key: unknown) => number,
  ) {}

  add(key: unknown, value: unknown): boolean {
    return this.writer.addPair(this.bucketOf(key), key, value);
  }

  drain(): Promise<void> {
    return this.writer.flush();
  }
}

/** Only ranges can order the buckets within a partition; the other routes have one bucket in each. */
function keyRouter(route: Route, partitions: number, buckets: number, workspace: Workspace): (key: unknown) => number {
  if (route.type === 'bucket') return (key) => key as number;
  if (route.type === 'custom') return (key) => checkedPartition(route.partitionOf(key), partitions);
  if (route.type === 'range') {
    const stride = (route.bounds.length + 1) / (partitions * buckets);
    return rangeRouter(
      route.bounds.filter((_, index) => (index + 1) % stride === 0),
      route.order,
    );
  }
  const buffer = new KeyBuffer(workspace.classes);
  return (key) => {
    buffer.set(key);
    return buffer.partition(partitions);
  };
}
