import type { ColumnChunk } from '../columns/column.js';
import type { RowGroup } from '../columns/row-group.js';
import type { Chunk } from '../formats/format.js';
import { type Demand, EVERYTHING } from '../schema/demand.js';
import { BATCH_ROWS } from '../shuffle/workspace.js';
import type { Environment } from './environment.js';
import type { RunningAttempt } from './running-attempt.js';
import type { CachedCopy } from './task.js';

export type Columns = typeof import('../columns/index.js');

/** Chunks grow while they are quick, since each costs a pass through the task's generators and delays a cancellation. */
const QUICK_MS = 2;
const MAX_CHUNK_ROWS = 32 * BATCH_ROWS;

export async function loadColumns(env: Environment): Promise<Columns> {
  return (await env.loadFormat('columns')) as unknown as Columns;
}

/** Cuts row groups into chunks that make what a demand needs. */
export class GroupChunks {
  private readonly scanner: InstanceType<Columns['RowScanner']>;
  private size = BATCH_ROWS;

  constructor(
    columns: Columns,
    demand: Demand,
    private readonly attempt: RunningAttempt,
  ) {
    this.scanner = new columns.RowScanner(demand, attempt.classes);
  }

  /** The rows from index `from` on. `read` is told how many were taken or left out, as they are counted as input. */
  *of(group: RowGroup, from: number, read: (rows: number) => void): Iterable<Chunk> {
    const { scanner } = this;
    scanner.open(group, from);
    const { next, end } = scanner;
    const leftOut = group.rows.count - from - (end - next);
    this.attempt.counts.inputRecords += leftOut;
    read(leftOut);
    for (let first = next; first < end; first = scanner.end) {
      const start = performance.now();
      scanner.next = first;
      scanner.end = Math.min(end, first + this.size);
      try {
        yield scanner;
      } finally {
        read(scanner.next - first);
      }
      const ms = performance.now() - start;
      if (ms < QUICK_MS) this.size = Math.min(MAX_CHUNK_ROWS, this.size * 4);
      else if (ms > 4 * QUICK_MS) this.size = BATCH_ROWS;
    }
  }
}

export async function* readCached(copy: CachedCopy, demand: Demand, attempt: RunningAttempt): AsyncIterable<Chunk> {
  const columns = await loadColumns(attempt.env);
  const chunks = new GroupChunks(columns, demand, attempt);
  const count = (rows: number): void => {
    attempt.counts.cacheReadRecords += rows;
  };
  for await (const group of groupsOf(copy, demand, columns, attempt)) {
    for (const chunk of chunks.of(group, 0, count)) yield chunk;
  }
}

/** For a consumer of whole rows that takes columns. */
export async function* readCachedColumns(copy: CachedCopy, attempt: RunningAttempt): AsyncIterable<ColumnChunk> {
  const columns = await loadColumns(attempt.env);
  const scanner = new columns.RowScanner(EVERYTHING, attempt.classes);
  for await (const group of groupsOf(copy, EVERYTHING, columns, attempt)) {
    attempt.counts.cacheReadRecords += group.rows.count;
    const batch = columns.flatBatch(group, attempt.classes);
    if (batch) {
      yield batch;
      continue;
    }
    scanner.open(group);
    while (scanner.next < scanner.end) yield scanner.take(BATCH_ROWS);
  }
}

async function* groupsOf(
  copy: CachedCopy,
  demand: Demand,
  columns: Columns,
  attempt: RunningAttempt,
): AsyncIterable<RowGroup> {
  if (copy.form === 'blocks') {
    yield* columns.readBlocks(copy.blocks, demand, attempt.blocks, attempt.limits.maxBytesInFlight);
    return;
  }
  const local = attempt.env.cachedObjects.get(copy.key);
  for (let part = 0; part < copy.parts; part++) {
    yield local ? local[part] : columns.readGroup(await attempt.host.readRemote(copy.key, part));
  }
}
