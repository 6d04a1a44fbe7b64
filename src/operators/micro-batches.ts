import { copyValue } from '../codec/copy.js';
import type { Engine } from '../driver/engine.js';
import { currentOrigin } from '../lineage/origin.js';
import { holdSource } from './pushing-sources.js';

export interface BatchLimits {
  readonly size: number;
  readonly ms: number;
  readonly signal: AbortSignal | undefined;
}

/**
 * Cuts a source into arrays of `size` rows, or of those that came within `ms` of an array's first. While its reader is
 * busy, it asks the source for at most one more row.
 */
export function microBatches(engine: Engine, source: unknown, limits: BatchLimits): AsyncGenerator<unknown[]> {
  const origin = currentOrigin();
  const hold = (made: unknown): unknown => {
    const { rows, missed } = holdSource(made);
    if (missed) engine.warnings.handle({ code: 'MISSED_ROWS', message: missed, site: origin.site() }, missed);
    return rows;
  };
  return cut(engine, typeof source === 'function' ? async () => hold(await source()) : hold(source), limits);
}

async function* cut(engine: Engine, source: unknown, limits: BatchLimits): AsyncGenerator<unknown[]> {
  const { size, ms, signal } = limits;
  signal?.throwIfAborted();
  const { SourceReader } = await import('./source-reader.js');
  const rows: unknown[] = [];
  const batch = {
    count: 0,
    size: 0,
    add(row: unknown): void {
      this.count = rows.push(copyValue(row, engine.settings.classes));
    },
  };
  const reader = new SourceReader(
    async () => ({ rows: typeof source === 'function' ? await source() : source }),
    batch,
  );
  let closed = false;
  const rouse = (): void => reader.wake();
  const close = (): void => {
    closed = true;
    reader.wake();
  };
  signal?.addEventListener('abort', rouse);
  engine.closers.push(close);
  try {
    while (!closed && !(reader.ended && rows.length === 0)) {
      if (!signal?.aborted) await reader.fill({ rows: size, bytes: Infinity, ms });
      signal?.throwIfAborted();
      batch.count = 0;
      if (rows.length > 0 && !closed) yield rows.splice(0);
    }
    // The rows that came before a failure have been given by now.
    if (reader.failure) throw reader.failure.error;
  } finally {
    signal?.removeEventListener('abort', rouse);
    engine.closers.splice(engine.closers.indexOf(close), 1);
    await reader.close();
  }
}
