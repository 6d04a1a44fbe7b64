import { RowScale } from '../shuffle/row-scale.js';
import { BATCH_BYTES, BATCH_ROWS, type RowSink } from '../shuffle/workspace.js';

/** A batch that takes longer than this to fill makes the next one smaller. */
const FILL_MS = 20;
/** How long a producer that is waiting for something else gets to run its `finally` blocks. */
const UNWIND_MS = 20;

/** A producer awaits `drain` whenever `add` is true, and returns when it then finds `done`. */
export type Outlet = RowSink;

/**
 * Turns code that pushes rows into batches that are pulled. Batches start at one row and grow while rows are small and
 * quick. One that is not full goes out as soon as the producer waits for something, so slow sources stream.
 */
export async function* channel(produce: (out: Outlet) => Promise<void>): AsyncGenerator<unknown[]> {
  let buffer: unknown[] = [];
  let limit = 1;
  const scale = new RowScale();
  let bytes = 0;
  let asked = 0;
  let ripe = false;
  let ended: { readonly failed: boolean; readonly error?: unknown } | undefined;
  let wake: (() => void) | undefined;
  let blocked: (() => void) | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;

  const ripen = (): void => {
    ripe = true;
    wake?.();
  };
  const out = {
    done: false,
    add(row: unknown): boolean {
      const length = buffer.push(row);
      const weight = scale.weigh(row);
      if (weight > 0) {
        bytes += weight;
        // Slow rows may keep alive far more than they weigh, as slices of long strings do.
        if (bytes >= BATCH_BYTES || Date.now() - asked > FILL_MS) return true;
      }
      if (length >= limit) return true;
      if (length === 1) timer = setTimeout(ripen, 0);
      return false;
    },
    drain(): Promise<void> | undefined {
      if (out.done) return undefined;
      ripen();
      return new Promise((resolve) => {
        blocked = resolve;
      });
    },
  };
  const end = (how: typeof ended): void => {
    ended = how;
    ripen();
  };
  // Started from a microtask, so that a long chain of channels does not nest on the stack.
  const producing = Promise.resolve()
    .then(() => produce(out))
    .then(
      () => end({ failed: false }),
      (error) => end({ failed: true, error }),
    );

  let resume: (() => void) | undefined;
  try {
    for (;;) {
      asked = Date.now();
      if (!ripe) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      clearTimeout(timer);
      const batch = buffer;
      const last = ended;
      [buffer, ripe, resume, blocked] = [[], false, blocked, undefined];
      bytes = 0;
      if (batch.length > 0) {
        if (!last) limit = Math.ceil(Math.min(BATCH_ROWS, Date.now() - asked > FILL_MS ? limit / 2 : limit * 4));
        yield batch;
      }
      if (last?.failed) throw last.error;
      if (last) return;
      resume?.();
      resume = undefined;
    }
  } finally {
    out.done = true;
    limit = 0;
    clearTimeout(timer);
    resume ??= blocked;
    resume?.();
    if (resume) await producing;
    else if (!ended) await Promise.race([producing, new Promise((resolve) => setTimeout(resolve, UNWIND_MS))]);
  }
}
