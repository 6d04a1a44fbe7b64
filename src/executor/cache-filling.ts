import { sizeOf } from '../codec/size.js';
import type { ColumnChunk } from '../columns/column.js';
import type { RowGroup } from '../columns/row-group.js';
import type { Chunk } from '../formats/format.js';
import type { Demand } from '../schema/demand.js';
import type { Placement, RowBlock } from '../storage/blocks.js';
import { releaseBuffers } from '../storage/buffer-release.js';
import { MB } from '../storage/byte-size.js';
import { putRowBlock } from '../storage/row-blocks.js';
import { type LevelTraits, traitsOf } from '../storage/storage-level.js';
import { type Columns, GroupChunks, loadColumns } from './cache-reading.js';
import type { RunningAttempt } from './running-attempt.js';
import type { CachedCopy, StepSpec } from './task.js';
import type { Input } from './transform.js';

/** Rows that came as objects and have been copied, or a full row group whose rows from `from` on came as columns. */
type Copied = unknown[] | { readonly group: RowGroup; readonly from: number };

/** Passes a partition on while keeping it. As in Spark, it is kept whole even if its reader stops early. */
export async function* cacheThrough(
  input: Input,
  { cache, level }: Extract<StepSpec, { kind: 'cached' }>,
  partition: number,
  demand: Demand,
  attempt: RunningAttempt,
): AsyncIterable<Chunk> {
  const columns = await loadColumns(attempt.env);
  const writer = new CacheWriter(`${cache}:${partition}:${attempt.task.id}`, traitsOf(level), columns, attempt);
  const source = copyRows(input, columns, attempt, () => writer.keeping);
  let state: 'open' | 'ended' | 'failed' = 'open';
  let pending: Promise<Copied | undefined> | undefined;
  const advance = async (): Promise<Copied | undefined> => {
    try {
      const { done, value } = await attempt.updates.within(`${cache}:${partition}`, () => source.next());
      if (!done) {
        if ('group' in value) await writer.add(value.group);
        return value;
      }
      state = 'ended';
      const copies = writer.finish();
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
  attempt.onComplete(() => void source.return(undefined).catch(() => {}));
  const chunks = new GroupChunks(columns, demand, attempt);
  // They were counted as they were read, and the loop that scans them counts them again.
  const uncount = (rows: number): void => {
    attempt.counts.inputRecords -= rows;
  };
  for (;;) {
    pending = advance();
    const copied = await pending;
    if (!copied) return;
    if (Array.isArray(copied)) yield copied;
    else if (copied.from < copied.group.rows.count) yield* chunks.of(copied.group, copied.from, uncount);
  }
}

/** For a backend that does its own caching: a partition as the bytes of its row groups, one in each row. */
export async function* rowGroupBytes(input: Input, attempt: RunningAttempt): AsyncIterable<Uint8Array[]> {
  const columns = await loadColumns(attempt.env);
  for await (const copied of copyRows(input, columns, attempt, () => true)) {
    if ('group' in copied) yield [columns.groupBytes(copied.group, attempt.limits.compress)];
  }
}

/** Objects go on as soon as they are copied, so that a slow source streams. Once not `wanted`, they are not copied. */
async function* copyRows(
  input: Input,
  columns: Columns,
  attempt: RunningAttempt,
  wanted: () => boolean,
): AsyncGenerator<Copied, void> {
  const builder = new columns.RowGroupBuilder(attempt.classes, Math.min(8 * MB, attempt.limits.operator / 8));
  const reservation = attempt.reserve();
  const chunks: AsyncIterable<ColumnChunk> = (await input.columns?.()) ?? input.batches();
  /** How many of the builder's rows have gone on as objects. */
  let from = 0;
  try {
    for await (const chunk of chunks) {
      const passing = Array.isArray(chunk) && from === builder.count;
      const rows = Array.isArray(chunk) ? chunk.length : chunk.rows;
      for (let next = 0; next < rows && (!passing || wanted()); ) {
        next = builder.add(chunk, next);
        reservation.set(builder.heldBytes);
        if (passing) from = builder.count;
        if (!builder.full) continue;
        yield { group: builder.finish(), from };
        from = 0;
      }
      if (passing) yield chunk;
    }
    if (builder.count > 0) yield { group: builder.finish(), from };
  } finally {
    reservation.set(0);
  }
}

/** Builds a partition's copies one row group at a time, asking for room as it goes. */
class CacheWriter {
  /** The copy that stays in this worker. */
  private local: RowGroup[] | undefined;
  private localBytes = 0;
  /** Undefined where a copy was given up for lack of room. */
  private readonly copies: (RowBlock[] | undefined)[];

  constructor(
    private readonly key: string,
    private readonly traits: LevelTraits,
    private readonly columns: Columns,
    private readonly attempt: RunningAttempt,
  ) {
    this.local = traits.objects ? [] : undefined;
    this.copies = Array.from({ length: traits.copies - Number(traits.objects) }, () => []);
  }

  get keeping(): boolean {
    return this.local !== undefined || this.copies.some((copy) => copy !== undefined);
  }

  async add(group: RowGroup): Promise<void> {
    const { copies } = this;
    if (this.local) await this.keepLocally(this.local, group);
    for (const [index, copy] of copies.entries()) {
      if (!copy) continue;
      const block = await this.put(group, this.traits.placement);
      if (block) {
        copy.push(block);
      } else {
        copies[index] = undefined;
        await this.attempt.blocks.drop(copy.map((kept) => kept.block));
      }
    }
  }

  finish(): CachedCopy[] {
    const copies: CachedCopy[] = [];
    if (this.local) {
      this.attempt.env.cachedObjects.set(this.key, this.local);
      copies.push({ form: 'objects', key: this.key, parts: this.local.length, bytes: this.localBytes });
    }
    for (const blocks of this.copies) if (blocks) copies.push({ form: 'blocks', blocks });
    return copies;
  }

  private async put(group: RowGroup, placement: Placement): Promise<RowBlock | undefined> {
    const bytes = this.columns.groupBytes(group, this.attempt.limits.compress);
    const block = await putRowBlock(this.attempt.blocks, bytes, placement);
    releaseBuffers([bytes]);
    return block;
  }

  private async keepLocally(local: RowGroup[], group: RowGroup): Promise<void> {
    const { host } = this.attempt;
    const bytes = group.segments.reduce((sum, segment) => sum + sizeOf(segment), sizeOf(group.rows));
    if (await host.reserveStorage(bytes)) {
      local.push(group);
      this.localBytes += bytes;
      return;
    }
    this.local = undefined;
    if (this.traits.placement !== 'memory') {
      const copy: RowBlock[] = [];
      for (const kept of local) copy.push((await this.put(kept, 'store')) as RowBlock);
      this.copies.push(copy);
    }
    await host.reserveStorage(-this.localBytes);
  }
}
