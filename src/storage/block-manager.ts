import type { BlockStore, StoreAddress } from './block-store.js';
import { type BlockRange, blockLost, type Placement, storeKey } from './blocks.js';
import { releaseBuffers } from './buffer-release.js';
import type { MemoryBudget } from './memory-budget.js';
import { isOutOfFiles, storeFailure } from './store-failure.js';

/** A context's store. Workers use it directly if it has an address, and otherwise through the driver. */
export interface OpenStore {
  readonly store: BlockStore;
  readonly address?: StoreAddress;
  restore?(): void;
}

/** Where a new block goes: to the store at `address`, or else to `keep`. */
export interface Placed {
  readonly block: number;
  readonly inMemory: boolean;
  readonly address?: StoreAddress;
}

/** The ranges that the driver has, end to end, and which others the reader must get from `address`. */
export interface Gathered {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly elsewhere: readonly boolean[];
  readonly address?: StoreAddress;
}

/** Whatever blocks belong to. Those of an owner with no users are the first to leave memory. */
export interface BlockOwner {
  readonly users: number;
}

interface Block {
  readonly size: number;
  readonly account: 'blocks' | 'storage';
  /** Whether it counts against the budget. A block on its way to the store has bytes, and does not. */
  resident: boolean;
  bytes?: Uint8Array;
  writing?: Promise<void>;
  /** Why it could not be moved to the store. */
  failure?: unknown;
  owner?: BlockOwner;
}

/** Knows where every block is. It holds those in memory on the driver, so that they outlive any worker. */
export class BlockManager {
  storedBytes = 0;
  private readonly blocks = new Map<number, Block>();
  private readonly spillable = new Map<number, Block>();
  private readonly deletions = new Set<Promise<void>>();
  private opening: Promise<OpenStore> | undefined;
  private nextId = 0;

  constructor(
    private readonly budget: MemoryBudget,
    private readonly createStore: () => Promise<OpenStore>,
  ) {
    budget.spillBlock = (scope) => {
      const candidates = [...this.spillable];
      const idle = candidates.find(([, block]) => block.owner?.users === 0);
      const chosen = idle ?? (scope === 'any' ? candidates[0] : undefined);
      return chosen && this.moveToStore(chosen[0]);
    };
  }

  async place(size: number, placement: Placement, spare: ReadonlySet<number>): Promise<Placed | undefined> {
    const account = placement === 'execution' ? 'blocks' : 'storage';
    const resident =
      placement !== 'store' &&
      (await (account === 'blocks' ? this.budget.reserveBlock(size) : this.budget.reserveStorage(size, spare)));
    if (!resident && placement === 'memory') return undefined;
    // On a disk that is nearly full, the room of dropped blocks may be needed.
    if (!resident) await this.settled();
    const opened = resident ? undefined : await this.open();
    opened?.restore?.();
    const block = this.nextId++;
    this.blocks.set(block, { size, account, resident });
    if (!resident) this.storedBytes += size;
    return { block, inMemory: resident, address: opened?.address };
  }

  /** Takes the bytes of a block that was placed. */
  async keep(id: number, bytes: Uint8Array): Promise<void> {
    const block = this.blocks.get(id);
    if (!block) return;
    if (!block.resident) return this.write(id, block, bytes);
    block.bytes = bytes;
    if (block.account === 'blocks') this.spillable.set(id, block);
  }

  async gather(ranges: readonly BlockRange[], allocate = (size: number) => new Uint8Array(size)): Promise<Gathered> {
    const opened = await this.opening?.catch(() => undefined);
    const held = ranges.map(({ block }) => {
      const known = this.blocks.get(block);
      if (!known || known.failure) throw Object.assign(blockLost(block, 'missing'), { cause: known?.failure });
      return known.bytes;
    });
    const elsewhere = held.map((whole) => !whole && opened?.address !== undefined);
    const bytes = allocate(ranges.reduce((sum, { start, end }, i) => sum + (elsewhere[i] ? 0 : end - start), 0));
    let offset = 0;
    // What is in memory is copied before any wait, during which it could be freed.
    const reads = ranges.map(async (range, i) => {
      if (elsewhere[i]) return;
      const at = offset;
      offset += range.end - range.start;
      const part = held[i]?.subarray(range.start, range.end) ?? (await readStored((await this.open()).store, range));
      bytes.set(part, at);
    });
    await Promise.all(reads);
    return { bytes, elsewhere, address: opened?.address };
  }

  assign(id: number, owner: BlockOwner): void {
    const block = this.blocks.get(id);
    if (block) block.owner = owner;
  }

  inMemory(id: number): boolean {
    return this.blocks.get(id)?.resident ?? false;
  }

  /** If the write fails the block is lost, and whoever asks for it learns why. */
  moveToStore(id: number): Promise<void> {
    const block = this.blocks.get(id);
    if (!block?.resident || !block.bytes) return Promise.resolve();
    this.leaveMemory(id, block);
    this.storedBytes += block.size;
    return this.write(id, block, block.bytes).catch((error) => {
      block.bytes = undefined;
      block.failure = error;
    });
  }

  drop(id: number): void {
    const block = this.blocks.get(id);
    if (!block) return;
    this.blocks.delete(id);
    if (block.resident) {
      this.leaveMemory(id, block);
      releaseBuffers([block.bytes]);
      return;
    }
    this.storedBytes -= block.size;
    const deletion: Promise<void> = (block.writing ?? Promise.resolve())
      .then(() => this.opening)
      .then((opened) => opened?.store.delete(storeKey(id)))
      .catch(() => {})
      .finally(() => this.deletions.delete(deletion));
    this.deletions.add(deletion);
  }

  /** Resolves once dropped blocks have left the store. */
  async settled(): Promise<void> {
    await Promise.all(this.deletions);
  }

  async close(): Promise<void> {
    for (const id of [...this.blocks.keys()]) this.drop(id);
    await this.settled();
    const opened = await this.opening?.catch(() => undefined);
    await opened?.store.close?.();
  }

  private leaveMemory(id: number, block: Block): void {
    block.resident = false;
    this.spillable.delete(id);
    this.budget[block.account] -= block.size;
  }

  private write(id: number, block: Block, bytes: Uint8Array): Promise<void> {
    const writing = this.open().then(async ({ store, address, restore }) => {
      restore?.();
      await writeStored(store, id, bytes);
      block.bytes = undefined;
      // A user's store may have kept the array itself.
      if (address) releaseBuffers([bytes]);
    });
    block.writing = writing.catch(() => {});
    return writing;
  }

  private open(): Promise<OpenStore> {
    this.opening ??= this.createStore().catch((error) => {
      this.opening = undefined;
      throw storeFailure('the store', error);
    });
    return this.opening;
  }
}

export async function writeStored(store: BlockStore, block: number, bytes: Uint8Array): Promise<void> {
  try {
    await store.put(storeKey(block), bytes);
  } catch (error) {
    throw storeFailure('the store', error);
  }
}

/** A block that cannot be read is as good as lost, and may well be readable once it is made again. */
export async function readStored(store: BlockStore, { block, start, end }: BlockRange): Promise<Uint8Array> {
  let bytes: Uint8Array | undefined;
  try {
    bytes = await store.get(storeKey(block), start, end);
  } catch (cause) {
    if (isOutOfFiles(cause)) throw storeFailure('the store', cause);
    throw Object.assign(blockLost(block, 'damaged'), { cause });
  }
  if (bytes?.length !== end - start) throw blockLost(block, bytes ? 'damaged' : 'missing');
  return bytes;
}
