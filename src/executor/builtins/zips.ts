// Operators that go by a row's place in its partition.

import { Sizer } from '../../codec/size.js';
import { tighten } from '../../codec/tighten.js';
import { MillraceError } from '../../errors.js';
import { readPlain } from '../../shuffle/plain-reader.js';
import { RunReader } from '../../shuffle/run-reader.js';
import { RunWriter } from '../../shuffle/run-writer.js';
import { formatBytes } from '../../storage/byte-size.js';
import { channel } from '../channel.js';
import type { RunningAttempt } from '../running-attempt.js';
import type { Input, Transform } from '../transform.js';

/** The ids of one partition. `rows` is how many an earlier pass counted there, if the next partition relies on it. */
export interface Numbering {
  readonly first: number;
  readonly step: number;
  readonly rows?: number;
}

const ROW_BYTES = 8;

export function glom(): Transform {
  return async function* ([input], { attempt }) {
    const rows: unknown[] = [];
    const reservation = attempt.reserve();
    const sizer = new Sizer('census');
    let bytes = 0;
    for await (const batch of input.batches()) {
      for (const row of batch) {
        rows.push(tighten(row));
        bytes += sizer.of(row) + ROW_BYTES;
      }
      reservation.set(bytes);
      if (bytes > attempt.limits.group) {
        throw new MillraceError(
          'RESULT_TOO_LARGE',
          `A partition needs more than the ${formatBytes(attempt.limits.group)} that one task may hold as an array. ` +
            'Stream it with mapPartitions or mapBatches, use more partitions, or raise the memory option.',
        );
      }
    }
    yield [rows];
    reservation.set(0);
  };
}

/** Its param is a `Numbering`. */
export function numberRows(): Transform {
  return async function* ([input], { param }) {
    const { first, step, rows } = param as Numbering;
    let seen = 0;
    for await (const batch of input.batches()) {
      if (seen + batch.length > (rows ?? Infinity)) throw recounted();
      yield batch.map((row) => [row, first + step * seen++]);
    }
    if (seen < (rows ?? 0)) throw recounted();
  };
}

function recounted(): MillraceError {
  return new MillraceError(
    'NONDETERMINISTIC',
    'A partition no longer has as many rows as were counted in it, so indices would be skipped or repeated. ' +
      'Make the callbacks before zipWithIndex repeatable, or persist() their result.',
  );
}

export function zip(): Transform {
  return async function* ([left, right]) {
    const source = right.batches()[Symbol.asyncIterator]();
    try {
      let others: unknown[] = [];
      let at = 0;
      for await (const batch of left.batches()) {
        for (let index = 0; index < batch.length; ) {
          if (at === others.length) [others, at] = [(await source.next()).value, 0];
          if (!others) throw unequal('more');
          const pairs: unknown[] = [];
          while (index < batch.length && at < others.length) pairs.push([batch[index++], others[at++]]);
          yield pairs;
        }
      }
      if (at < others.length || !(await source.next()).done) throw unequal('fewer');
    } finally {
      await source.return?.();
    }
  };
}

function unequal(comparison: string): MillraceError {
  return new MillraceError(
    'INVALID_ARGUMENT',
    `zip needs equally many rows in each pair of partitions, but the first dataset has ${comparison}. ` +
      'To match rows by their position in the whole, join the results of zipWithIndex.',
  );
}

/** The right partition is computed once, where Spark computes it again for each left row. */
export function cartesian(): Transform {
  return ([left, right], { attempt }) =>
    channel(async (out) => {
      const reservation = attempt.reserve();
      const { held, spilled } = await hold(right, reservation.set, attempt);
      for await (const batch of left.batches()) {
        for (const row of batch) {
          const more = spilled && readPlain(spilled.buckets[0], 'rows')[Symbol.asyncIterator]();
          for (let others: unknown[] | undefined = held; others; others = more && (await more.next()).value) {
            for (const other of others) {
              if (out.add([row, other])) await out.drain();
              if (out.done) return;
            }
          }
        }
      }
      reservation.set(0);
      await spilled?.drop();
    });
}

/** A partition's first rows in memory, and those that do not fit there in blocks. */
async function hold(input: Input, report: (bytes: number) => void, attempt: RunningAttempt) {
  const held: unknown[] = [];
  let writer: RunWriter | undefined;
  const sizer = new Sizer('census');
  let bytes = 0;
  for await (const batch of input.batches()) {
    for (const row of batch) {
      bytes += writer ? 0 : sizer.of(row) + ROW_BYTES;
      if (bytes > attempt.limits.operator) writer ??= new RunWriter(1, attempt);
      if (!writer) held.push(tighten(row));
      else if (writer.addRow(0, row)) await writer.flush();
    }
    if (!writer) report(bytes);
  }
  return { held, spilled: writer && new RunReader(await writer.finish(), 1, attempt) };
}
