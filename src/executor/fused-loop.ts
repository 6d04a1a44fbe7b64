import type { Chunk, Scanner } from '../formats/format.js';
import { BatchScanner } from '../shuffle/batch-scanner.js';
import { Unmatched } from '../shuffle/join-probe.js';
import { BATCH_ROWS, type Sink } from '../shuffle/workspace.js';
import { iteratorOf } from './batches.js';
import { type Element, type Entry, type Frame, type Fused, fuse } from './fused-code.js';
import type { RunningAttempt } from './running-attempt.js';
import { isThenable } from './thenable.js';

/** Outputs of a flatMap that come one at a time. */
interface Iterating {
  readonly kind: 'iterating';
  readonly op: number;
  readonly input: unknown;
  readonly iterator: Iterator<unknown> | AsyncIterator<unknown>;
}

/** One output of a flatMap that is a promise. */
interface Promised {
  readonly kind: 'promised';
  readonly op: number;
  readonly input: unknown;
  readonly item: PromiseLike<unknown>;
}

type Work = Frame | Iterating | Promised | { readonly kind: 'scan'; readonly scanner: Scanner<unknown> };

/**
 * Runs chunks through row-by-row operators into a sink. The generated loop does all that is synchronous. When it meets
 * a promise, a lazy iterable or a full sink, it hands back what is left to do, and this resumes it from a stack. So
 * promises cost only the rows that have them, and a flatMap of any size runs in constant memory.
 */
export async function runFused(
  chunks: AsyncIterable<Chunk>,
  ops: readonly Element[],
  sink: Sink,
  attempt: RunningAttempt,
): Promise<void> {
  const blame = (error: unknown, op: number): unknown => attempt.blame(error, ops[op]?.node);
  const tally = { pushed: 0, passed: new Float64Array(ops.length) };
  const probe = attempt.observer?.loop(ops, tally);
  const plain = { ops, entries: [] as Fused[] };
  let timed: typeof plain | undefined;
  let loop = plain;
  const after = (op: number): Entry => {
    loop.entries[op + 1] ??= fuse(loop.ops, op + 1, sink, blame, op < 0 ? tally : { pushed: 0, passed: tally.passed });
    return loop.entries[op + 1].enter();
  };
  /** Sends on one output of an operator. */
  const forward = (op: number, input: unknown, output: unknown): Work[] | undefined => {
    const { type, makesKey } = ops[op];
    return after(op).push(
      makesKey ? [output, input] : type.endsWith('Values') ? [(input as unknown[])[0], output] : output,
    );
  };

  const stack: Work[] = [];
  let op = -1;
  try {
    for await (const chunk of chunks) {
      const probed = probe?.begin(chunk);
      if (probe && probed) timed ??= { ops: probe.timed(), entries: [] };
      loop = (probed && timed) || plain;
      stack.push('scan' in chunk ? { kind: 'scan', scanner: chunk } : { kind: 'items', op: -1, items: chunk, at: 0 });
      for (let rounds = 1; stack.length > 0; rounds++) {
        const work = stack[stack.length - 1];
        let left: Work[] | undefined;
        let finished = true;
        op = -1;
        if (work.kind === 'drain') {
          const draining = sink.drain();
          if (draining) await draining;
          if (sink.done) return;
          rounds = 0;
        } else if (work.kind === 'matches') {
          left = after(-1).join(work);
          rounds = 0;
        } else if (work.kind === 'scan' && work.scanner instanceof Unmatched) {
          left = joinUnmatched(work.scanner, ops, after(-1));
          finished = !left;
        } else if (work.kind === 'scan') {
          const before = tally.pushed;
          left = work.scanner.scan(after(-1).push);
          // A source's rows cannot be counted beforehand.
          if (!(work.scanner instanceof BatchScanner)) attempt.counts.inputRecords += tally.pushed - before;
          finished = !left;
        } else if (work.kind === 'items') {
          if (work.op < 0) left = after(-1).pushAll(work);
          else left = [iterate(work.op, work.input, work.items, work.at)];
          finished = !left || work.op >= 0;
        } else if (work.kind === 'iterating') {
          op = work.op;
          let next = work.iterator.next();
          if (isThenable(next)) [next, rounds] = [await next, 0];
          const { done, value } = next as IteratorResult<unknown>;
          finished = done === true;
          op = -1;
          if (isThenable(value) && !done) left = [{ kind: 'promised', op: work.op, input: work.input, item: value }];
          else if (!done) left = forward(work.op, work.input, value);
        } else {
          op = work.op;
          let result = work.kind === 'promised' ? work.item : work.result;
          if (isThenable(result)) {
            result = await (probe?.wait(op, result) ?? result);
            rounds = 0;
          }
          const { type } = ops[op];
          if (work.kind === 'result' && type.startsWith('flatMap')) {
            if (typeof result === 'string') attempt.formatEnv.count('spreadStrings', 1, result.slice(0, 40));
            left = [iterate(op, work.input, result, 0)];
          } else {
            op = -1;
            if (type !== 'filter') left = forward(work.op, work.input, result);
            else if (result) {
              tally.passed[work.op]++;
              left = after(work.op).push(work.input);
            }
          }
        }
        op = -1;
        if (finished) stack.pop();
        if (left) for (let i = left.length - 1; i >= 0; i--) stack.push(left[i]);
        if (rounds % BATCH_ROWS === 0) {
          const checking = attempt.checkIn();
          if (checking) await checking;
        }
      }
      probe?.end();
    }
    probe?.finish();
  } catch (error) {
    throw blame(error, op);
  } finally {
    for (const fused of [...plain.entries, ...(timed?.entries ?? [])]) fused?.close();
    for (const work of stack.reverse()) {
      if (work.kind === 'iterating') await (async () => work.iterator.return?.())().catch(() => {});
    }
  }
}

/** A table's rows that nothing matched enter the loop at their join. */
function joinUnmatched(unmatched: Unmatched, ops: readonly Element[], entry: Entry): Frame[] | undefined {
  const { probe } = unmatched;
  const op = ops.findIndex((each) => each.probe === probe);
  return unmatched.scan((match) =>
    entry.join({ kind: 'matches', op, key: probe.keyOf(match), value: undefined, match }),
  );
}

function iterate(op: number, input: unknown, items: unknown, skip: number): Iterating {
  return { kind: 'iterating', op, input, iterator: Array.isArray(items) ? arrayFrom(items, skip) : iteratorOf(items) };
}

function arrayFrom(items: readonly unknown[], start: number): Iterator<unknown> {
  let at = start;
  return { next: () => (at < items.length ? { done: false, value: items[at++] } : { done: true, value: undefined }) };
}
