import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyBuffer } from '../../src/codec/key-buffer.js';
import { feedKeyed } from '../../src/shuffle/keyed-sink.js';

const key = fc.oneof(
  fc.string({ maxLength: 70, size: 'max' }),
  fc.string({ unit: 'binary' }),
  fc.constant('x'.repeat(20_000)),
  fc.integer(),
  fc.double(),
  fc.tuple(fc.string(), fc.boolean()),
);
const value = fc.oneof({ arbitrary: fc.double(), weight: 200 }, { arbitrary: fc.string(), weight: 1 });

const canonical = ({ words, size, fullSize, hash }: KeyBuffer) => `${words.subarray(0, fullSize)} ${size} ${hash}`;

test('pairs reach the consumer in order, as a key buffer has them, however it pauses', async () => {
  const pairs = fc.array(fc.tuple(key, value), { maxLength: 700, size: 'max' });
  const property = fc.asyncProperty(pairs, fc.integer({ min: 1, max: 300 }), async (given, every) => {
    const buffer = new KeyBuffer([]);
    const formOf = (rowKey: unknown) => {
      buffer.set(rowKey);
      return canonical(buffer);
    };
    const seen: unknown[] = [];
    let paused = false;
    const take = (form: string, taken: unknown) => {
      if (paused) throw new Error('A pair came before the drain.');
      paused = seen.push([form, taken]) % every === 0;
      return paused;
    };
    const consumer = {
      add: (rowKey, taken) => take(formOf(rowKey), taken),
      addBatch(batch) {
        while (batch.at < batch.count)
          if (take(canonical(batch.keyAt(batch.at)), batch.numbers[batch.at++])) return true;
        return false;
      },
      async drain() {
        paused = false;
      },
    };
    const feed = async (sink) => {
      for (const pair of given) if (sink.add(...pair)) await sink.drain();
    };
    await feedKeyed(feed, consumer, []);
    expect(seen).toEqual(given.map(([rowKey, taken]) => [formOf(rowKey), taken]));
  });
  await fc.assert(property, { seed: 1, numRuns: 20 });
});
