import { copyValue } from '../codec/copy.js';
import type { Engine } from '../driver/engine.js';
import { isThenable } from '../executor/thenable.js';
import { currentOrigin } from '../lineage/origin.js';
import { holdSource } from './pushing-sources.js';
import { openSource, stopSource } from './sources.js';

export interface BatchLimits {
  readonly size: number;
  readonly ms: number;
  readonly signal: AbortSignal | undefined;
}

type Next = IteratorResult<unknown>;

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
  const opened = openSource(typeof source === 'function' ? await source() : source);
  const rows: unknown[] = [];
  const state = { reading: false, ended: false, closed: false, paused: false, due: Infinity };
  let failure: { readonly error: unknown } | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let wake = (): void => {};
  const rouse = (): void => wake();
  const close = (): void => {
    state.closed = true;
    wake();
  };
  const ripe = (): boolean => rows.length >= size || Date.now() >= state.due;
  const read = async (): Promise<void> => {
    state.reading = true;
    try {
      while (!state.ended && !state.closed && !state.paused && !ripe()) {
        const pending = opened.iterator.next();
        const { done = false, value } = (isThenable(pending) ? await pending : pending) as Next;
        state.ended = done;
        if (done || state.closed) break;
        // A source may reuse one object for all its rows.
        if (rows.push(copyValue(isThenable(value) ? await value : value, engine.settings.classes)) > 1) continue;
        state.due = Date.now() + ms;
        wake();
      }
    } catch (error) {
      [failure, state.ended] = [{ error }, true];
    }
    state.reading = false;
    wake();
  };
  signal?.addEventListener('abort', rouse);
  engine.closers.push(close);
  try {
    while (!state.closed && !(state.ended && rows.length === 0)) {
      signal?.throwIfAborted();
      if (state.ended || ripe()) {
        [state.due, state.paused] = [Infinity, true];
        yield rows.splice(0);
        state.paused = false;
        continue;
      }
      await new Promise<void>((resolve) => {
        wake = resolve;
        if (state.due < Infinity) timer = setTimeout(resolve, Math.min(state.due - Date.now(), 2 ** 31 - 1));
        if (!state.reading) void read();
      });
      clearTimeout(timer);
    }
    // The rows that came before a failure have been given by now.
    if (failure) throw failure.error;
  } finally {
    state.closed = true;
    signal?.removeEventListener('abort', rouse);
    engine.closers.splice(engine.closers.indexOf(close), 1);
    if (!state.ended || failure) await stopSource(opened);
  }
}
