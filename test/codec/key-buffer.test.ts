import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../src/codec/bytes.js';
import { KeyBuffer } from '../../src/codec/key-buffer.js';
import { KeyTable } from '../../src/shuffle/key-table.js';
import { anyKey, identify } from '../support/values.js';

const spell = (value) => fc.stringify(value);

test('a key comes back exactly, field order and negative zero included', () => {
  fc.assert(
    fc.property(anyKey, (key) => {
      const [written, read, out] = [new KeyBuffer([]), new KeyBuffer([]), new ByteWriter()];
      written.set(key);
      written.write(out);
      expect(read.read(out.view, 0)).toBe(out.pos);
      expect(read.hash).toBe(written.hash);
      expect(spell(read.get())).toBe(spell(key));
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('a table numbers keys by their content', () => {
  fc.assert(
    fc.property(fc.array(anyKey, { maxLength: 400, size: 'max' }), (keys) => {
      const [table, buffer, model] = [new KeyTable(), new KeyBuffer([]), new Map()];
      for (const key of keys) {
        buffer.set(key);
        expect(table.find(buffer)).toBe(model.get(identify(key)) ?? -1);
        if (!model.has(identify(key))) model.set(identify(key), table.insert(buffer));
      }
    }),
    { seed: 2, numRuns: 60 },
  );
});

test('sets, maps and registered classes are keys too, and what cannot be kept is refused', () => {
  class Point {
    x = 1;
  }
  const buffer = new KeyBuffer([Point]);
  const hash = (key) => {
    buffer.set(key);
    expect(buffer.get()).toStrictEqual(key);
    return buffer.hash;
  };
  expect(hash(new Set([1, 2]))).toBe(hash(new Set([2, 1])));
  expect(hash(new Map([[1, 2]]))).not.toBe(hash(new Map([[1, 3]])));
  expect(hash(new Point())).not.toBe(hash({ x: 1 }));
  const circular = [];
  circular.push(circular);
  for (const key of [() => {}, [Symbol('s')], new (class Other {})(), circular, Promise.resolve()]) {
    expect(() => buffer.set(key)).toThrow(expect.objectContaining({ code: 'NOT_SERIALIZABLE' }));
  }
});

test('a bigint is the words of its digits, however they were found', () => {
  const buffer = new KeyBuffer([]);
  const wordsOf = (key) => {
    buffer.set(key);
    return [...buffer.words.subarray(0, buffer.size)];
  };
  const nearPower = fc.tuple(fc.bigInt(0n, 20n), fc.bigInt(-2n, 2n)).map(([power, step]) => 10n ** power + step);
  const keys = fc.oneof(nearPower, fc.bigInt(0n, 2n ** 54n), fc.bigInt());
  const property = fc.property(keys, (key) => {
    expect(wordsOf(key).slice(1)).toEqual(wordsOf(String(key)));
  });
  fc.assert(property, { seed: 3, numRuns: 1000 });
});
