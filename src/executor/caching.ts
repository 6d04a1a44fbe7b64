import { decodeRows, RowBlockWriter } from '../codec/rows.js';
import { sizeOf } from '../codec/size.js';
import { BATCH_ROWS } from '../shuffle/workspace.js';
import type { RowBlock } from '../storage/blocks.js';
import { MB } from '../storage/byte-size.js';
import { putRowBlock, readRowBlock } from '../storage/row-blocks.js';
import { type LevelTraits, type StorageLevel, traitsOf } from '../storage/storage-level.js';
import type { RunningAttempt } from './running-attempt.js';
import type { CachedCopy } from './task.js';
import type { Input } from './transform.js';

export async function* readCached(copy: CachedCopy, attempt: RunningAttempt): AsyncIterable<unknown[]> {
  const local = copy.form === 'objects' ? attempt.env.cachedObjects.get(copy.key) : undefined;
  const parts = copy.form === 'objects' ? copy.parts : copy.blocks.length;
  for (let part = 0; part < parts; part++) {
    const fetch = (): Promise<Uint8Array> =>
      copy.form === 'objects'
        ? attempt.host.readRemote(copy.key, part)
        : readRowBlock(attempt.blocks, copy.blocks[part]);
    const rows = local ? local[part] : decodeRows(await fetch(), attempt.classes);
    // Slices, so that a callback which sorts or empties its batch leaves the cache as it was.
    for (let at = 0; at < rows.length; at += BATCH_ROWS) {
      attempt.counts.cacheReadRecords += Math.min(BATCH_ROWS, rows.length - at);
      yield rows.slice(at, at + BATCH_ROWS);
    }
  }
}

/** Passes a partition on while keeping it. As in Spark, it is kept whole even if its reader stops early. */
export async function* cacheThrough(
  input: Input,
  cache: number,
  partition: number,
  level: StorageLevel,
  attempt: RunningAttempt,
): AsyncIterable<unknown[]> {
  const writer = new CacheWriter(`${cache}:${partition}:${attempt.task.id}`, traitsOf(level), attempt);
  const source = input.batches()[Symbol.asyncIterator]();
  let state: 'open' | 'ended' | 'failed' = 'open';
  let pending: Promise<unknown[] | undefined> | undefined;
  const advance = async (): Promise<unknown[] | undefined> => {
    try {
      const next = await attempt.updates.within(`${cache}:${partition}`, () => source.next());
      if (!next.done) return await writer.add(next.value).then(() => next.value);
      state = 'ended';
      const copies = await writer.finish();
      if (copies.length > 0) attempt.cached.push({ cache, partition, copies });
      return undefined;
    } catch (error) {
      state = 'failed';
      throw error;
    }
  };
  attempt.beforeCommit.push(async () => {
    await pending?.catch(() => {});
    while (state === 'open' && writer.keeping) await advance();
  });
  attempt.onComplete(() => void source.return?.().catch(() => {}));
  for (;;) {
    pending = advance();
    const batch = await pending;
    if (!batch) return;
    yield batch;
  }
}

/**
 * Builds a partition's copies block by block, asking for room as it goes. Objects are decoded from those same blocks:
 * so every level keeps equal values, and no cached string pins the text that it was cut from.
 */
class CacheWriter {
  private readonly rows: RowBlockWriter;
  private readonly blockBytes: number;
  private objects: unknown[][] | undefined;
  private objectBytes = 0;
  /** Undefined where a copy was given up for lack of room. */
  private readonly copies: (RowBlock[] | undefined)[];

  constructor(
    private readonly key: string,
    private readonly traits: LevelTraits,
    private readonly attempt: RunningAttempt,
  ) {
    this.rows = new RowBlockWriter(attempt.classes);
    this.blockBytes = Math.min(traits.objects ? MB / 2 : 2 * MB, attempt.limits.operator / 8);
    this.objects = traits.objects ? [] : undefined;
    this.copies = Array.from({ length: traits.copies - Number(traits.objects) }, () => []);
  }

  get keeping(): boolean {
    return this.objects !== undefined || this.copies.some((copy) => copy !== undefined);
  }

  async add(batch: readonly unknown[]): Promise<void> {
    for (let i = 0; i < batch.length && this.keeping; i++) {
      this.rows.add(batch[i]);
      if (this.rows.size >= this.blockBytes) await this.flush();
    }
  }

  async finish(): Promise<CachedCopy[]> {
    if (this.rows.count > 0) await this.flush();
    const copies: CachedCopy[] = [];
    if (this.objects) {
      this.attempt.env.cachedObjects.set(this.key, this.objects);
      copies.push({ form: 'objects', key: this.key, parts: this.objects.length, bytes: this.objectBytes });
    }
    for (const blocks of this.copies) if (blocks) copies.push({ form: 'blocks', blocks });
    return copies;
  }

  private async flush(): Promise<void> {
    const { attempt, copies } = this;
    const bytes = this.rows.finish();
    if (this.objects) await this.keepObjects(this.objects, decodeRows(bytes, attempt.classes));
    for (const [index, copy] of copies.entries()) {
      if (!copy) continue;
      const block = await putRowBlock(attempt.blocks, bytes, this.traits.placement, attempt.limits.compress);
      if (block) {
        copy.push(block);
      } else {
        copies[index] = undefined;
        await attempt.blocks.drop(copy.map((kept) => kept.block));
      }
    }
  }

  private async keepObjects(objects: unknown[][], part: unknown[]): Promise<void> {
    const { attempt } = this;
    const bytes = Math.ceil(sizeOf(part));
    if (await attempt.host.reserveStorage(bytes)) {
      objects.push(part);
      this.objectBytes += bytes;
      return;
    }
    this.objects = undefined;
    if (this.traits.placement !== 'memory') {
      const copy: RowBlock[] = [];
      for (const kept of objects) {
        for (const row of kept) this.rows.add(row);
        copy.push(
          (await putRowBlock(attempt.blocks, this.rows.finish(), 'store', attempt.limits.compress)) as RowBlock,
        );
      }
      this.copies.push(copy);
    }
    await attempt.host.reserveStorage(-this.objectBytes);
  }
}
