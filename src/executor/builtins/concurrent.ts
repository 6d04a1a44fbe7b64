import { channel } from '../channel.js';
import { asPair } from '../fused-code.js';
import type { ElementType } from '../task.js';
import { isThenable } from '../thenable.js';
import type { Callback, Transform } from '../transform.js';

/** Finished calls may wait behind a slow one up to this many times `limit`, so that it does not stall the rest. */
const LOOKAHEAD = 4;

interface Call {
  readonly row: unknown;
  outcome?: { readonly result: unknown } | { readonly error: unknown };
}

/** Keeps up to `limit` calls of `fn` under way and gives their results in order. For a flatMap, one iterable a row. */
export function concurrently(type: ElementType, fn: Callback, limit: number, lookahead = LOOKAHEAD): Transform {
  return ([input], { attempt, own }) =>
    channel(async (out) => {
      const owned = (result: unknown): unknown => (!own ? result : isThenable(result) ? result.then(own) : own(result));
      const source = input.batches()[Symbol.asyncIterator]();
      const calls: Call[] = [];
      const state = { batch: [] as unknown[], at: 0, reading: false, ended: false, failed: false, running: 0 };
      let wake: (() => void) | undefined;
      const settle = (call: Call, outcome: NonNullable<Call['outcome']>): void => {
        call.outcome = outcome;
        state.failed ||= 'error' in outcome;
        state.running--;
        wake?.();
      };
      const start = (row: unknown): void => {
        const call: Call = { row };
        calls.push(call);
        state.running++;
        (async () => owned(fn(type.endsWith('Values') ? asPair(row)[1] : row)))().then(
          (result) => settle(call, { result }),
          (error) => settle(call, { error }),
        );
      };
      // Reading never blocks this loop, or a slow source would hold back results that are ready.
      const read = (): void => {
        state.reading = true;
        source.next().then(
          (next) => {
            Object.assign(state, { reading: false, ended: next.done, batch: next.value ?? [], at: 0 });
            wake?.();
          },
          (error) => {
            calls.push({ row: undefined, outcome: { error } });
            Object.assign(state, { reading: false, ended: true });
            wake?.();
          },
        );
      };
      try {
        while (!state.ended || calls.length > 0) {
          const room = (): boolean => !state.failed && state.running < limit && calls.length < limit * lookahead;
          while (room() && state.at < state.batch.length) start(state.batch[state.at++]);
          if (room() && !state.reading && !state.ended) read();
          const outcome = calls[0]?.outcome;
          if (!outcome) {
            await new Promise<void>((resolve) => {
              wake = resolve;
            });
            await attempt.checkIn();
            continue;
          }
          const { row } = calls.shift() as Call;
          if ('error' in outcome) throw outcome.error;
          if (type === 'filter' && !outcome.result) continue;
          const value = type.endsWith('Values') ? [asPair(row)[0], outcome.result] : outcome.result;
          if (out.add(type === 'filter' ? row : value)) await out.drain();
          if (out.done) return;
        }
      } finally {
        source.return?.().catch(() => {});
      }
    });
}
