import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../src/codec/bytes.js';
import { Decoder } from '../../src/codec/decoder.js';
import { Encoder } from '../../src/codec/encoder.js';
import { KeyBuffer } from '../../src/codec/key-buffer.js';
import { deal } from '../../src/shuffle/deal.js';
import { KeyTable } from '../../src/shuffle/key-table.js';
import { feedKeyed } from '../../src/shuffle/keyed-sink.js';
import { PAIRS, PairBatch } from '../../src/shuffle/pair-batch.js';
import { HashRouter, splitRouter } from '../../src/shuffle/routing.js';
import { RunWriter } from '../../src/shuffle/run-writer.js';

const units = (...unit: string[]) => fc.string({ unit: fc.constantFrom(...unit), maxLength: 66, size: 'max' });
const plainKey = fc.oneof(fc.string({ maxLength: 70, size: 'max' }), fc.integer(), fc.constantFrom('', 0));
const anyKey = fc.oneof(
  plainKey,
  units('a', '\0', 'é', 'ÿ'),
  units('a', 'é', 'Ā', '\ud83d', '\ude00'),
  fc.constantFrom('x'.repeat(1500), 'x'.repeat(40_000), -0, null),
  fc.double(),
  fc.tuple(fc.string(), fc.boolean()),
  fc.record({ b: fc.nat(3), a: fc.nat(3) }),
);
const number = fc.oneof(
  fc.double(),
  fc.integer(),
  fc.integer({ min: -70, max: 70 }),
  fc.constantFrom(32_767, 32_768, -32_769),
);
const value = fc.oneof({ arbitrary: number, weight: 200 }, { arbitrary: fc.string(), weight: 1 });
const pairs = fc.oneof(
  ...[plainKey, anyKey].map((key) => fc.array(fc.tuple(key, value), { maxLength: 700, size: 'max' })),
  // Any other value ends a batch early, so only these fill one.
  fc.array(fc.tuple(plainKey, number), { minLength: PAIRS, maxLength: PAIRS * 2.5, size: 'max' }),
);

const canonical = ({ words, size, fullSize, hash }: KeyBuffer) => `${words.subarray(0, fullSize)} ${size} ${hash}`;
const buffer = new KeyBuffer([]);
function set(key: unknown) {
  buffer.set(key);
  return buffer;
}

const feedOf = (given) => async (sink) => {
  for (const pair of given) if (sink.add(...pair)) await sink.drain();
};

test('the kernel runs here', () => {
  expect(PairBatch.create([])).toBeInstanceOf(PairBatch);
});

test('pairs reach the consumer in order, as a key buffer has them, whatever uses the kernel while it pauses', async () => {
  const property = fc.asyncProperty(pairs, fc.integer({ min: 1, max: 300 }), async (given, every) => {
    const seen: unknown[] = [];
    let paused = false;
    const take = (form: string, taken: unknown) => {
      if (paused) throw new Error('A pair came before the drain.');
      paused = seen.push([form, taken]) % every === 0;
      return paused;
    };
    const consumer = {
      add: (rowKey, taken) => take(canonical(set(rowKey)), taken),
      addBatch(batch) {
        while (batch.at < batch.count)
          if (take(canonical(batch.keyAt(batch.at)), batch.numbers[batch.at++])) return true;
        return false;
      },
      async drain() {
        PairBatch.create([]).pack(Int32Array.of(7), 1, '', new Int32Array(0));
        paused = false;
      },
    };
    await feedKeyed(feedOf(given), consumer, []);
    expect(seen).toEqual(given.map(([rowKey, taken]) => [canonical(set(rowKey)), taken]));
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('batches are written as their pairs would be one by one', async () => {
  const shapes = fc.constantFrom([1, 1], [3, 8], [5000, 1]);
  const property = fc.asyncProperty(pairs, shapes, fc.boolean(), async (given, [partitions, buckets], hashed) => {
    const router = hashed || partitions === 1 ? new HashRouter(partitions, buckets) : splitRouter(0);
    const written = async (batched: boolean) => {
      let block = new Uint8Array(0);
      const put = async (size, _, fill) => {
        block = new Uint8Array(size);
        fill(block);
        return 0;
      };
      const workspace = { classes: [], limits: { writeBuffer: 1e9 }, blocks: { put }, reserve: () => ({ set() {} }) };
      const writer = new RunWriter(Math.max(32, partitions * buckets), workspace);
      const add = (key, value) => writer.addKeyed(router.bucketOf(set(key)), buffer, value);
      if (batched) await feedKeyed(feedOf(given), { add, addBatch: (batch) => writer.addBatch(batch, router) }, []);
      else for (const pair of given) add(...pair);
      return (await writer.finish()).map(({ offsets, counts, checksums }) => `${offsets} ${counts} ${checksums}`);
    };
    expect(await written(true)).toEqual(await written(false));
  });
  await fc.assert(property, { seed: 2, numRuns: 30 });
});

test('records read in batches are those read one by one', () => {
  const property = fc.property(pairs, (given) => {
    const [out, encoder, batch] = [new ByteWriter(), new Encoder([]), PairBatch.create([])];
    for (const [key, each] of given) {
      set(key).write(out);
      encoder.write(out, each);
    }
    const decoder = new Decoder(encoder.shapes(), []);
    decoder.reset(out.bytes.subarray(0, out.pos));
    const seen: unknown[] = [];
    while (seen.length < given.length) {
      const count = batch.read(decoder, given.length - seen.length);
      for (let i = 0; i < count; i++) seen.push([canonical(batch.keyAt(i)), batch.numbers[i]]);
      if (count > 0) continue;
      decoder.pos = buffer.read(decoder.view, decoder.pos);
      seen.push([canonical(buffer), decoder.read()]);
    }
    expect(seen).toEqual(given.map(([key, each]) => [canonical(set(key)), each]));
    expect(decoder.pos).toBe(out.pos);
  });
  fc.assert(property, { seed: 3, numRuns: 30 });
});

test('tables number keys as a Map does, as they take each other’s room and outgrow it', async () => {
  for (const keyOf of [(n) => n, (n) => `${'long '.repeat(9)}${n}`]) {
    const tables = [0, 1, 2, 3].map(() => ({ table: new KeyTable(), model: new Map() }));
    let wrong = 0;
    for (let round = 0; round < 40; round++) {
      const { table, model } = tables[round < 12 ? round % 4 : 3];
      const keys = Array.from({ length: 7000 }, (_, i) => keyOf(i % 5 ? round * 6000 + i : i));
      const expected = keys.map((key) => model.get(key) ?? model.set(key, model.size).get(key));
      let at = 0;
      const addBatch = (batch) => {
        table.numberAll(batch, batch.count);
        for (; batch.at < batch.count; batch.at++) if (batch.indices[batch.at] !== expected[at++]) wrong++;
        return false;
      };
      await feedKeyed(feedOf(keys.map((key) => [key, 1])), { addBatch }, []);
      expect([at, table.size, table.find(set(keys[77])), table.find(set('absent'))]).toEqual([
        7000,
        model.size,
        expected[77],
        -1,
      ]);
    }
    expect(wrong).toBe(0);
    expect(tables[3].table.size).toBeGreaterThan(140_000);
  }
});

test('records of any size are dealt to their buckets in order', () => {
  const property = fc.property(fc.constantFrom(1, 7, 300, 5000), fc.integer(), (buckets, seed) => {
    const sizes = fc.sample(fc.nat(40), { seed, numRuns: 9000 }).map((size, i) => (i === 4000 ? 300_000 : size + 1));
    const out = new ByteWriter();
    const expected = Array.from({ length: buckets }, (): number[] => []);
    for (const [index, size] of sizes.entries()) {
      const bucket = (index * 31 + size) % buckets;
      out.ensure(8 + size);
      out.view.setInt32(out.pos, bucket, true);
      out.view.setInt32(out.pos + 4, out.pos + 8 + size, true);
      out.pos += 8;
      for (let i = 0; i < size; i++) {
        out.bytes[out.pos++] = index + i;
        expected[bucket].push((index + i) & 255);
      }
    }
    let total = 0;
    const places = Uint32Array.from(expected, ({ length }) => {
      total += length;
      return total - length;
    });
    const target = new Uint8Array(total);
    deal(out, sizes.length, places, target);
    expect(target.join()).toBe(expected.flat().join());
  });
  fc.assert(property, { seed: 4, numRuns: 8 });
});
