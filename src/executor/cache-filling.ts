import { sizeOf } from '../codec/size.js';
import type { ColumnChunk } from '../columns/column.js';
import type { RowGroup } from '../columns/row-group.js';
import type { Demand } from '../schema/demand.js';
import type { Placement, RowBlock } from '../storage/blocks.js';
import { releaseBuffers } from '../storage/buffer-release.js';
import { MB } from '../storage/byte-size.js';
import { putRowBlock } from '../storage/row-blocks.js';
import type { LevelTraits } from '../storage/storage-level.js';
import { type Columns, loadColumns } from './cache-reading.js';
import type { RunningAttempt } from './running-attempt.js';
import type { CachedCopy } from './task.js';
import type { Input } from './transform.js';

/** Rows that came as objects and have been copied, or a full row group whose rows from `from` on came as columns. */
export type Copied = unknown[] | { readonly group: RowGroup; readonly from: number };

/** For a backend that does its own caching: a partition as the bytes of its row groups, one in each row. */
export async function* rowGroupBytes(input: Input, attempt: RunningAttempt): AsyncIterable<Uint8Array[]> {
  const columns = await loadColumns(attempt.env);
  for await (const copied of copyRows(input, columns, attempt, () => true)) {
    if ('group' in copied) yield [columns.groupBytes(copied.group, attempt.limits.compress)];
  }
}

/**
 * Objects go on as soon as they are copied, so that a slow source streams. Once not `wanted`, they are not copied.
 * An empty batch ends a row group early, and goes on after it.
 */
export async function* copyRows(
  input: Pick<Input, 'batches' | 'columns'>,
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
      if (rows === 0 && passing && builder.count > 0) {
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
export class CacheWriter {
  /** The copy that stays in this worker. */
  private local: RowGroup[] | undefined;
  private localBytes = 0;
  /** Undefined where a copy was given up for lack of room. */
  private readonly copies: (RowBlock[] | undefined)[];
  /** The rows of each group so far. */
  private readonly sizes: number[] = [];
  /** The last copy to be given up, with the group that did not fit. A reader that is behind still needs them. */
  private remains: { local?: RowGroup[]; blocks?: RowBlock[]; last: RowGroup; drop(): Promise<unknown> } | undefined;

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
    if (this.keeping) this.sizes.push(group.rows.count);
    if (this.local) await this.keepLocally(this.local, group);
    for (const [index, copy] of copies.entries()) {
      if (!copy) continue;
      const block = await this.put(group, this.traits.placement);
      if (block) {
        copy.push(block);
      } else {
        copies[index] = undefined;
        const drop = () => this.attempt.blocks.drop(copy.map((kept) => kept.block));
        if (this.keeping) await drop();
        else this.remains = { blocks: copy, last: group, drop };
      }
    }
  }

  /** Once adding has stopped: each group that has rows from index `row` on, and where in it they start. */
  async *rowsFrom(row: number, demand: Demand): AsyncIterable<readonly [group: RowGroup, from: number]> {
    const { attempt, sizes, remains } = this;
    let [first, from] = [0, row];
    while (from >= sizes[first]) from -= sizes[first++];
    const local = (this.local ?? remains?.local)?.slice(first);
    const blocks = (this.copies.find(Boolean) ?? remains?.blocks)?.slice(first) ?? [];
    const groups = local ?? this.columns.readBlocks(blocks, demand, attempt.blocks, attempt.limits.maxBytesInFlight);
    for await (const group of groups) {
      yield [group, from];
      from = 0;
    }
    if (remains && first < sizes.length) yield [remains.last, from];
  }

  async dropRemains(): Promise<void> {
    const { remains } = this;
    this.remains = undefined;
    await remains?.drop();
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
    const drop = () => host.reserveStorage(-this.localBytes);
    if (this.keeping) await drop();
    else this.remains = { local, last: group, drop };
  }
}
