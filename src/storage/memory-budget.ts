/** Frees one thing at once in the accounts, and resolves when it is really gone. Undefined if there is nothing. */
type Reclaim<Scope> = (scope: Scope) => Promise<void> | undefined;

const NONE: ReadonlySet<number> = new Set();

/**
 * The one budget that execution and storage share. Either may use what the other leaves. Working memory is always
 * granted, since operators have fixed limits, and evicts cached data down to its protected share. Cached data never
 * takes working memory. Shuffle blocks give way to both, because they only move to the store.
 */
export class MemoryBudget {
  /** Tables and buffers of running tasks. */
  working = 0;
  /** Shuffle and spill blocks. */
  blocks = 0;
  /** Cached partitions and broadcasts. */
  storage = 0;
  spillBlock: Reclaim<'idle' | 'any'> = () => undefined;
  /** Spares the datasets with these ids. */
  evictCache: Reclaim<ReadonlySet<number>> = () => undefined;

  constructor(
    readonly total: number,
    private readonly storageFraction: number,
  ) {}

  private get free(): number {
    return this.total - this.working - this.blocks - this.storage;
  }

  private get protectedStorage(): number {
    return this.total * this.storageFraction;
  }

  addWorking(bytes: number): void {
    this.working += bytes;
    const evict = () => (this.storage > this.protectedStorage ? this.evictCache(NONE) : undefined);
    void this.reclaim(
      () => this.free >= 0,
      () => this.spillBlock('any') ?? evict(),
    );
  }

  /** Blocks take at most half, which leaves room for the garbage that making and reading them causes. */
  async reserveBlock(bytes: number): Promise<boolean> {
    const fits = () => this.free >= bytes && this.blocks + bytes <= this.total / 2;
    const writes = this.reclaim(fits, () => this.spillBlock('idle'));
    const granted = fits();
    if (granted) this.blocks += bytes;
    await writes;
    return granted;
  }

  /** `spare` holds the datasets of the asking task: evicting one part of a dataset for another would gain nothing. */
  async reserveStorage(bytes: number, spare: ReadonlySet<number>): Promise<boolean> {
    if (bytes > this.total - this.working) return false;
    const writes = this.reclaim(
      () => this.free >= bytes,
      () => this.spillBlock(this.storage + bytes <= this.protectedStorage ? 'any' : 'idle') ?? this.evictCache(spare),
    );
    const granted = this.free >= bytes;
    if (granted) this.storage += bytes;
    await writes;
    return granted;
  }

  private reclaim(enough: () => boolean, freeOne: () => Promise<void> | undefined): Promise<unknown> {
    const writes: Promise<void>[] = [];
    while (!enough()) {
      const write = freeOne();
      if (!write) break;
      writes.push(write);
    }
    return Promise.all(writes);
  }
}
