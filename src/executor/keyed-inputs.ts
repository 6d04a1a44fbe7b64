import type { Need } from '../schema/need.js';
import { alignSides, type Sides } from '../shuffle/bucket-split.js';
import { HashRouter } from '../shuffle/routing.js';
import { RunReader } from '../shuffle/run-reader.js';
import { RunWriter } from '../shuffle/run-writer.js';
import { writeKeyed } from '../shuffle/shuffle-writer.js';
import type { RunningAttempt } from './running-attempt.js';
import type { Input } from './transform.js';

export type KeyedInput = Pick<Input, 'into' | 'shuffled'>;

/** Gives `read` the inputs in matching buckets. One that needed no shuffle is cut into buckets here, for its need. */
export async function* withSides<T>(
  inputs: readonly KeyedInput[],
  buckets: number,
  attempt: RunningAttempt,
  read: (parts: Sides[]) => AsyncIterable<T>,
  needs: readonly Need[] = [],
): AsyncIterable<T> {
  const readers: RunReader[] = [];
  const own: RunReader[] = [];
  for (const [side, input] of inputs.entries()) {
    if (input.shuffled?.shape.layout === 'keyed') {
      readers.push(new RunReader(input.shuffled.runs(), buckets, attempt, input.shuffled.need));
      continue;
    }
    const writer = new RunWriter(buckets, attempt, { need: needs[side] });
    await writeKeyed(input.into, writer, new HashRouter(1, buckets), attempt);
    const reader = new RunReader(await writer.finish(), buckets, attempt);
    readers.push(reader);
    own.push(reader);
  }
  yield* read(alignSides(readers, 0));
  await Promise.all(own.map((reader) => reader.drop()));
}
