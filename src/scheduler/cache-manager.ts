import { MillraceError } from '../errors.js';
import type { CachedCopy, CachedPartition } from '../executor/task.js';
import type { BlockManager } from '../storage/block-manager.js';
import type { Blocks, RowBlock } from '../storage/blocks.js';
import type { MemoryBudget } from '../storage/memory-budget.js';
import { putRowBlock } from '../storage/row-blocks.js';
import { traitsOf } from '../storage/storage-level.js';
import type { CacheUsage } from './backend.js';
import type { Persisted } from './step.js';
import type { WorkerHandle } from './worker-handle.js';

export interface Copy {
  data: CachedCopy;
  /** The worker that has it, unless it is blocks. */
  readonly holder: WorkerHandle | undefined;
  readonly entry: Entry;
  /** Tasks that are reading it. It is neither evicted nor freed under them. */
  pins: number;
  removed: boolean;
  /** What a worker's copy counts for in the budget. */
  charged: number;
}

interface Entry {
  readonly cache: number;
  readonly toStore: boolean;
  /** The best to read comes first. */
  readonly copies: Copy[];
}

/** Knows the copies of every cached partition, and evicts the least recently used. */
export class CacheManager {
  private readonly entries = new Map<number, Map<number, Entry>>();
  /** Copies that take memory, the least recently used first. */
  private readonly resident = new Set<Copy>();
  private readonly objects = new Map<string, Copy>();
  private readonly collected = new FinalizationRegistry<number>((id) => this.unpersist(id));

  constructor(
    private readonly budget: MemoryBudget,
    private readonly blocks: BlockManager,
  ) {
    budget.evictCache = (spare) => {
      for (const copy of this.resident) if (copy.pins === 0 && !spare.has(copy.entry.cache)) return this.evict(copy);
      return undefined;
    };
  }

  find(persisted: Persisted, partition: number): Copy | undefined {
    return this.entries.get(persisted.id)?.get(partition)?.copies[0];
  }

  pin(copy: Copy): void {
    copy.pins++;
    for (const used of copy.entry.copies) if (this.resident.delete(used)) this.resident.add(used);
  }

  unpin(copy: Copy): void {
    if (--copy.pins === 0 && copy.removed) this.free(copy);
  }

  /** Takes over what a task cached, with the storage that it reserved. False if it is not wanted. */
  add(persisted: Persisted, { cache, partition, copies }: CachedPartition, worker: WorkerHandle): boolean {
    if (persisted.released || this.find(persisted, partition)) return false;
    if (!this.entries.has(cache)) {
      this.entries.set(cache, new Map());
      this.collected.register(persisted, cache);
    }
    const entry: Entry = { cache, toStore: traitsOf(persisted.level).placement !== 'memory', copies: [] };
    this.entries.get(cache)?.set(partition, entry);
    for (const data of copies) this.attach(entry, data, data.form === 'objects' ? worker : undefined);
    return true;
  }

  async readRemote(key: string, part: number): Promise<Uint8Array> {
    const bytes = await this.objects.get(key)?.holder?.readCached(key, part).catch(lostIfWorkerIs);
    if (!bytes) throw new MillraceError('BLOCK_LOST', 'A cached partition was lost with its worker.', { copy: key });
    return bytes;
  }

  holds(worker: WorkerHandle): boolean {
    return [...this.objects.values()].some((copy) => copy.holder === worker);
  }

  loseWorker(worker: WorkerHandle): void {
    for (const copy of [...this.objects.values()]) if (copy.holder === worker) this.remove(copy);
  }

  remove(copy: Copy): void {
    if (copy.removed) return;
    copy.removed = true;
    copy.entry.copies.splice(copy.entry.copies.indexOf(copy), 1);
    this.resident.delete(copy);
    if (copy.pins === 0) this.free(copy);
  }

  unpersist(cache: number): void {
    for (const entry of this.entries.get(cache)?.values() ?? [])
      for (const copy of [...entry.copies]) this.remove(copy);
    this.entries.delete(cache);
  }

  usage(persisted: Persisted): CacheUsage {
    const usage = { cachedPartitions: 0, memoryBytes: 0, diskBytes: 0 };
    for (const { copies } of this.entries.get(persisted.id)?.values() ?? []) {
      if (copies.length > 0) usage.cachedPartitions++;
      for (const copy of copies) {
        usage.memoryBytes += copy.charged;
        for (const { block, size } of blocksOf(copy.data)) {
          usage[this.blocks.inMemory(block) ? 'memoryBytes' : 'diskBytes'] += size;
        }
      }
    }
    return usage;
  }

  private attach(entry: Entry, data: CachedCopy, holder: WorkerHandle | undefined): void {
    const copy: Copy = {
      data: this.marked(data),
      holder,
      entry,
      pins: 0,
      removed: false,
      charged: data.form === 'objects' ? data.bytes : 0,
    };
    entry.copies.push(copy);
    if (data.form === 'objects') this.objects.set(data.key, copy);
    if (holder || blocksOf(data).some(({ block }) => this.blocks.inMemory(block))) this.resident.add(copy);
  }

  private async evict(copy: Copy): Promise<void> {
    this.resident.delete(copy);
    if (!copy.entry.toStore) this.remove(copy);
    else if (copy.data.form === 'objects') await this.demote(copy, copy.data);
    else {
      const moves = copy.data.blocks.map(({ block }) => this.blocks.moveToStore(block));
      copy.data = this.marked(copy.data);
      await Promise.all(moves);
    }
  }

  /** Says which blocks are in memory. That holds for a whole task, as no copy is evicted under its readers. */
  private marked(data: CachedCopy): CachedCopy {
    if (data.form === 'objects') return data;
    return { ...data, blocks: data.blocks.map((kept) => ({ ...kept, sound: this.blocks.inMemory(kept.block) })) };
  }

  /** Writes a worker's copy to the store. It stays readable until that is done; if that fails, it is recomputed. */
  private async demote(copy: Copy, { key, parts }: Extract<CachedCopy, { form: 'objects' }>): Promise<void> {
    this.discharge(copy);
    const placed: number[] = [];
    const put: Blocks['put'] = async (size, placement, fill) => {
      const { block } = (await this.blocks.place(size, placement, new Set())) as { block: number };
      placed.push(block);
      const bytes = new Uint8Array(size);
      fill(bytes);
      return this.blocks.keep(block, bytes).then(() => block);
    };
    const blocks: RowBlock[] = [];
    try {
      for (let part = 0; part < parts; part++) {
        blocks.push((await putRowBlock({ put }, await this.readRemote(key, part), 'store')) as RowBlock);
      }
    } catch {
      this.remove(copy);
    }
    if (copy.removed) for (const block of placed) this.blocks.drop(block);
    else this.attach(copy.entry, { form: 'blocks', blocks }, undefined);
    this.remove(copy);
  }

  private discharge(copy: Copy): void {
    this.budget.storage -= copy.charged;
    copy.charged = 0;
  }

  private free(copy: Copy): void {
    this.discharge(copy);
    for (const { block } of blocksOf(copy.data)) this.blocks.drop(block);
    if (copy.data.form !== 'objects') return;
    this.objects.delete(copy.data.key);
    copy.holder?.forget({ cached: [copy.data.key] });
  }
}

export function blocksOf(copy: CachedCopy): readonly RowBlock[] {
  return copy.form === 'blocks' ? copy.blocks : [];
}

function lostIfWorkerIs(error: unknown): undefined {
  if (error instanceof MillraceError && error.code === 'WORKER_LOST') return undefined;
  throw error;
}
