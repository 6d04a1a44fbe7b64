import type { ReadRows } from '../shuffle/batch-scanner.js';
import type { Group } from '../shuffle/cogroup-reader.js';
import type { Feed } from '../shuffle/workspace.js';
import { isPromise, readSource, type Source } from './spec.js';

/** The executor's two ways to sort, in the order that is wanted. */
export interface Sorts {
  indices(keys: readonly unknown[]): ArrayLike<number>;
  /** Sorts any number of pairs by key, within the budget. */
  pairs(feed: Feed): AsyncIterable<ReadRows>;
}

/** Puts the values of each of `mapGroups`' keys in order, stably. */
export class ValueSorter {
  /** Whether there were values, and whether any had a rank. */
  private hadValues = false;
  private hadRanks = false;

  constructor(
    private readonly by: Source,
    private readonly sorts: Sorts,
  ) {}

  /** What to warn of once all are sorted, if anything. */
  get doubt(): string | undefined {
    if (!this.hadValues || this.hadRanks) return undefined;
    const cause =
      typeof this.by === 'string'
        ? `names the field '${this.by}', which no value has`
        : 'gave undefined for every value';
    return `The sortBy of mapGroups ${cause} in a partition, so those are not sorted. Check the spelling, or give null for no rank.`;
  }

  /** For groups that are in memory. */
  async sortGroups(groups: readonly Group[]): Promise<void> {
    for (const [, sides] of groups) {
      const [values] = sides;
      const ranks = this.ranks(values);
      const order = this.sorts.indices(Array.isArray(ranks) ? ranks : await ranks);
      sides[0] = values.map((_, place) => values[order[place]]);
    }
  }

  /** For one that is not. */
  async *streamed(batches: AsyncIterable<unknown[]>): AsyncIterable<unknown[]> {
    const feed: Feed = async (sink) => {
      for await (const values of batches) {
        const ranks = await this.ranks(values);
        for (let i = 0; i < values.length; i++) if (sink.add(ranks[i], values[i])) await sink.drain();
      }
    };
    for await (const pairs of this.sorts.pairs(feed)) {
      yield (Array.isArray(pairs) ? pairs : pairs.batch).map((pair) => (pair as unknown[])[1]);
    }
  }

  /** An async function is called for one value at a time. */
  private ranks(values: readonly unknown[]): unknown[] | Promise<unknown[]> {
    const ranks: unknown[] = [];
    while (ranks.length < values.length) {
      const rank = readSource(this.by, values[ranks.length]);
      if (isPromise(rank)) return this.awaited(rank, values, ranks);
      this.note(rank, ranks);
    }
    return ranks;
  }

  private async awaited(first: PromiseLike<unknown>, values: readonly unknown[], ranks: unknown[]): Promise<unknown[]> {
    this.note(await first, ranks);
    while (ranks.length < values.length) this.note(await readSource(this.by, values[ranks.length]), ranks);
    return ranks;
  }

  private note(rank: unknown, ranks: unknown[]): void {
    ranks.push(rank);
    this.hadValues = true;
    this.hadRanks ||= rank !== undefined;
  }
}
