// Each partition draws from its own seeded sequence, so a task that runs again picks the same rows.

import { KeyBuffer } from '../../codec/key-buffer.js';
import { MillraceError } from '../../errors.js';
import { KeyTable } from '../../shuffle/key-table.js';
import { BATCH_ROWS, type PairSink } from '../../shuffle/workspace.js';
import { asPair } from '../fused-code.js';
import { poisson, type Random, seededRandom } from '../random.js';
import type { Input, Transform } from '../transform.js';
import { leading } from './actions.js';

/** A uniform sample of one partition, as `[draw, row]` in order of draw, and how many rows it was taken from. */
export interface Reservoir {
  readonly count: number;
  readonly drawn: readonly (readonly [number, unknown])[];
}

/** Keeps the rows whose draw is from `low` up to `high`. With one seed, ranges that do not overlap share no row. */
export function sampleRange(seed: number, low: number, high: number): Transform {
  return async function* ([input], { partition }) {
    const random = seededRandom(seed, partition);
    for await (const batch of input.batches()) {
      yield batch.filter(() => {
        const draw = random();
        return draw >= low && draw < high;
      });
    }
  };
}

export function sampleWithReplacement(seed: number, fraction: number): Transform {
  return ([input], { partition }) => {
    const random = seededRandom(seed, partition);
    return repeated(input, () => poisson(fraction, random));
  };
}

export function sampleByKey(
  seed: number,
  fractions: readonly (readonly [unknown, number])[],
  withReplacement: boolean,
): Transform {
  const copies = withReplacement ? poisson : (fraction: number, random: Random) => Number(random() < fraction);
  return ([input], { attempt, partition }) => {
    const [keys, buffer, random] = [new KeyTable(), new KeyBuffer(attempt.classes), seededRandom(seed, partition)];
    const byIndex: number[] = [];
    for (const [key, fraction] of fractions) {
      buffer.set(key);
      const index = keys.find(buffer);
      byIndex[index < 0 ? keys.insert(buffer) : index] = fraction;
    }
    return repeated(input, (row) => {
      const [key] = asPair(row);
      buffer.set(key);
      const index = keys.find(buffer);
      if (index >= 0) return copies(byIndex[index], random);
      const shown = typeof key === 'object' && key !== null ? 'one of the keys' : `the ${typeof key} key ${key}`;
      throw new MillraceError('INVALID_ARGUMENT', `There is no fraction for ${shown}. Give 0 to leave it out.`, {
        key,
      });
    });
  };
}

async function* repeated(input: Input, copies: (row: unknown) => number): AsyncIterable<unknown[]> {
  for await (const batch of input.batches()) {
    const rows: unknown[] = [];
    for (const row of batch) {
      for (let left = copies(row); left > 0; left--) if (rows.push(row) >= BATCH_ROWS) yield rows.splice(0);
    }
    yield rows;
  }
}

/** One row: a `Reservoir` of the `n` rows with the lowest draws. */
export function reservoir(seed: number, n: number): Transform {
  return async function* ([input], scope) {
    const random = seededRandom(seed, scope.partition);
    let count = 0;
    const into: Input['into'] = (sink) => {
      const add = (row: unknown): boolean => {
        count++;
        return (sink as PairSink).add(random(), row);
      };
      return input.into({ add, drain: () => sink.drain() });
    };
    for await (const drawn of leading(n, false)([{ ...input, into }], scope)) yield [{ count, drawn }];
  };
}
