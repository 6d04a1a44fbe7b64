import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ByteWriter } from '../../src/codec/bytes.js';
import { checksum } from '../../src/codec/checksum.js';
import type { Class } from '../../src/codec/classes.js';
import { copyValue } from '../../src/codec/copy.js';
import { Decoder } from '../../src/codec/decoder.js';
import { Encoder, MAX_DEPTH } from '../../src/codec/encoder.js';
import { decodeRows, decodeValue, encodeRows, encodeValue, RowBlockWriter } from '../../src/codec/rows.js';
import { MillraceError } from '../../src/errors.js';
import { anyValue, awkwardValues, classes, describeValue, Point, Tally } from './values.js';

const seeded = { seed: 7, numRuns: 300 };

type Trip = (value: unknown, types: readonly Class[]) => unknown;
const trips: Record<string, Trip> = {
  'a row': (value, types) => decodeRows(encodeRows([value], types), types)[0],
  'a row of a shape with generated code': (value, types) =>
    decodeRows(encodeRows(new Array(20).fill(value), types), types)[19],
  'a value': (value, types) => decodeValue(encodeValue(value, types), types),
  'a copy': (value, types) => copyValue(value, types),
};

function failure(run: () => unknown): MillraceError {
  try {
    run();
  } catch (error) {
    expect(error).toBeInstanceOf(MillraceError);
    return error as MillraceError;
  }
  throw new Error('Nothing was thrown');
}

describe.each(Object.entries(trips))('%s', (_, trip) => {
  test.each(Object.entries(awkwardValues()))('keeps %s', (_, value) => {
    expect(describeValue(trip(value, classes))).toEqual(describeValue(value));
    expect(describeValue(trip({ inner: [value] }, classes))).toEqual(describeValue({ inner: [value] }));
  });

  test('keeps random values', () => {
    fc.assert(
      fc.property(anyValue, (value) => {
        expect(describeValue(trip(value, classes))).toEqual(describeValue(value));
      }),
      seeded,
    );
  });

  test('keeps cycles through every container', () => {
    const root = { list: [] as unknown[], map: new Map(), set: new Set(), error: new Error('x'), tally: new Tally() };
    root.list.push(new Date(1), /a/, Object(1), new Uint8Array(1), root, root.list);
    root.map.set(root, root.map);
    root.set.add(root.set);
    root.error.cause = root.error;
    root.tally.set('self', root.tally);
    const back = trip(root, classes) as typeof root;
    expect(back).not.toBe(root);
    expect(back.list[4]).toBe(back);
    expect(back.list[5]).toBe(back.list);
    expect(back.map.get(back)).toBe(back.map);
    expect(back.set.has(back.set)).toBe(true);
    expect(back.error.cause).toBe(back.error);
    expect(back.tally.get('self')).toBe(back.tally);
  });

  test('does not unfold a value that doubles at every level', () => {
    let value: unknown[] = ['leaf'.repeat(250)];
    for (let i = 0; i < 30; i++) value = [value, value];
    const back = trip(value, []) as unknown[];
    expect(back[0] === back[1]).toBe(true);
  });

  test.each<[string, (inner: unknown) => unknown]>([
    ['arrays', (inner) => [inner]],
    ['objects', (inner) => ({ inner })],
    ['maps', (inner) => new Map([[1, inner]])],
    ['subclasses', (inner) => new Tally([['a', inner]])],
    ['errors', (inner) => Object.assign(new Error('x'), { stack: '', inner })],
  ])('nests %s up to the limit, and refuses more', (_, wrap) => {
    let value: unknown = 1;
    for (let i = 0; i < MAX_DEPTH; i++) value = wrap(value);
    expect(encodeValue(trip(value, classes), classes)).toEqual(encodeValue(value, classes));
    expect(failure(() => trip(wrap(value), classes)).code).toBe('LIMIT_EXCEEDED');
  });

  test.each<[unknown, string]>([
    [['k', { user: { save() {} } }], 'The value at [1].user.save is a function'],
    [() => 1, 'The value is a function'],
    [{ 'a b': Symbol('s') }, '["a b"] is a symbol'],
    [[Promise.resolve(1)], "This callback's result is not awaited"],
    [{ at: new Point(1, 2) }, 'createContext({ classes: [Point] })'],
    [new Map([['k', new Tally()]]), '.get("k") is an instance of Tally'],
    [new Set([1, new WeakMap()]), '.values()[1] is an instance of WeakMap'],
    [new Error('x', { cause: () => 1 }), '.cause is a function'],
    [{ link: new URL('file:///a') }, 'Convert it to plain data'],
    [{ rows: [1].values() }, '.rows is an instance of Array Iterator'],
    [Object.create({ inherited: 1 }), 'a prototype of its own'],
    [new (class Stack extends Array {})(), 'an instance of Stack'],
  ])('refuses what is not data (%#)', (value, message) => {
    const error = failure(() => trip(value, []));
    expect(error.code).toBe('NOT_SERIALIZABLE');
    expect(error.message).toContain(message);
  });

  test('keeps the name and fields of an unregistered error', () => {
    class Timeout extends RangeError {
      seconds = 3;
      override get name() {
        return 'Timeout';
      }
    }
    const back = trip(new Timeout('late'), []);
    expect(back).toBeInstanceOf(RangeError);
    expect(back).toMatchObject({ name: 'Timeout', message: 'late', seconds: 3 });
    expect(trip(new DOMException('stop', 'AbortError'), [])).toMatchObject({ name: 'AbortError', message: 'stop' });
  });

  test('shares nothing with the original', () => {
    const make = () => ({ a: [[1]], m: new Map([[1, [1]]]), s: new Set([[1]]), b: new Uint8Array(1), d: new Date(0) });
    const original = make();
    const back = trip(original, []) as typeof original;
    for (const list of [back.a[0], ...back.m.values(), ...back.s]) list.push(2);
    back.b[0] = 1;
    back.d.setTime(5);
    expect(original).toEqual(make());
  });
});

describe('records', () => {
  test('decode or skip one by one, from any of several buffers', () => {
    fc.assert(
      fc.property(fc.array(anyValue, { maxLength: 30 }), (values) => {
        const encoder = new Encoder(classes);
        const outs = [new ByteWriter(0), new ByteWriter(1)];
        const spans = values.map((value, i) => {
          const start = outs[i % 2].pos;
          encoder.write(outs[i % 2], value);
          return [start, outs[i % 2].pos];
        });
        const decoder = new Decoder(structuredClone(encoder.shapes()), classes);
        for (let i = values.length - 1; i >= 0; i--) {
          decoder.reset(outs[i % 2].bytes);
          decoder.pos = spans[i][0];
          expect(describeValue(decoder.read())).toEqual(describeValue(values[i]));
          expect(decoder.pos).toBe(spans[i][1]);
          decoder.pos = spans[i][0];
          decoder.skip();
          expect(decoder.pos).toBe(spans[i][1]);
        }
      }),
      { ...seeded, numRuns: 100 },
    );
  });

  test('with the same names keep their own prototypes', () => {
    const hot = Array.from({ length: 40 }, (_, i) => (i % 2 ? { x: i, y: 0 } : {}));
    const rows = [...hot, new Point(1, 2), new Map(), Object.assign(Object.create(null), { x: 1, y: 2 }), ...hot];
    expect(describeValue(decodeRows(encodeRows(rows, classes), classes))).toEqual(describeValue(rows));
    expect(failure(() => encodeRows(rows, [])).message).toContain('Point');
  });

  test('past the cap on shapes carry their own names', () => {
    const rows = Array.from({ length: 2000 }, (_, i) => ({ [`name${i}`]: i }));
    const encoder = new Encoder([]);
    for (const row of rows) encoder.write(new ByteWriter(), row);
    expect(encoder.shapes()).toHaveLength(256);
    expect(decodeRows(encodeRows(rows, []), [])).toEqual(rows);
  });

  test('outlive the bytes that they came from', () => {
    const rows = [new Uint8Array([1, 2]), new Float64Array([3]), new Uint8Array([4]).buffer, 'é'.repeat(100)];
    const bytes = encodeRows(rows, []);
    const back = decodeRows(bytes, []);
    bytes.fill(0);
    expect(describeValue(back)).toEqual(describeValue(rows));
  });
});

describe('blocks', () => {
  test('a writer survives a refused row, and starts afresh after each block', () => {
    const writer = new RowBlockWriter([]);
    writer.add({ a: 1 });
    expect(() => writer.add({ a: 2, b: () => 1 })).toThrow('.b is a function');
    expect([writer.count, writer.size]).toEqual([1, 2]);
    const first = writer.finish();
    expect([writer.count, writer.size, first.buffer.byteLength]).toEqual([0, 0, first.length]);
    writer.add({ c: 3 });
    expect(decodeRows(writer.finish(), [])).toEqual([{ c: 3 }]);
    expect(decodeRows(first, [])).toEqual([{ a: 1 }]);
    expect(decodeRows(writer.finish(), [])).toEqual([]);
  });

  test('a value keeps shared objects, and named properties of arrays', () => {
    const shared = Object.assign([1], { columns: ['a'] });
    const back = decodeValue(encodeValue([shared, shared], []), []) as (typeof shared)[];
    expect(back[0]).toBe(back[1]);
    expect(back[0].columns).toEqual(['a']);
  });

  test('version 1 has the documented bytes', () => {
    const block = encodeRows([{ id: 300, tags: ['é', null] }, 1.5], []);
    expect([block[0], ...block.subarray(5)]).toEqual([
      ...[1, 2, 0, 0, 0, 30, 0, 0, 0],
      ...[0x80, 0xd1, 0x2c, 0x01, 0xc2, 0x41, 0xe9, 0xd4],
      ...[0xd0, 0, 0, 0, 0, 0, 0, 0xf8, 0x3f],
      ...[1, 0, 2, 0x42, 0x69, 0x64, 0x44, 0x74, 0x61, 0x67, 0x73, 0],
    ]);
  });

  test('missing or reordered classes are an error', () => {
    const block = encodeRows([new Point(1, 2)], [Point, Tally]);
    expect(failure(() => decodeRows(block, [])).message).toContain('classes[0]');
    expect(failure(() => decodeRows(block, [Tally, Point])).message).toContain('same order');
  });

  const sample = () => encodeRows([{ a: [1, 'two', 3n], m: new Map([[/x/, new Set([new Date(0)])]]) }, Array(3)], []);

  test('every cut and every changed byte is an error', () => {
    const block = sample();
    for (let i = 0; i < block.length; i++) {
      expect(failure(() => decodeRows(block.subarray(0, i), [])).code).toBe('BAD_INPUT');
      expect(failure(() => decodeRows(block.with(i, block[i] ^ 4), [])).code).toBe('BAD_INPUT');
    }
  });

  test('nonsense under a valid checksum ends in rows or a clear error', () => {
    const block = sample();
    let errors = 0;
    for (let i = 5; i < block.length; i++) {
      for (let byte = 0xb0; byte < 0x101; byte++) {
        const changed = block.with(i, byte);
        new DataView(changed.buffer).setUint32(1, checksum(changed, 5, changed.length), true);
        try {
          decodeRows(changed, []);
        } catch (error) {
          if (!(error instanceof MillraceError)) throw error;
          errors++;
        }
      }
    }
    expect(errors).toBeGreaterThan(1000);
  });
});
