import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../src/codec/bytes.js';
import { DateView } from '../../src/codec/date-view.js';
import { forbidGeneration } from '../../src/codec/generate.js';
import { KeyBuffer } from '../../src/codec/key-buffer.js';
import { arrayOf, dateForm, fieldNeed, itemNeed, parts, SHAPE, union } from '../../src/schema/need.js';
import { PairBatch } from '../../src/shuffle/pair-batch.js';
import { ValueCopier } from '../../src/shuffle/value-copier.js';
import { decoderFor, ValueWriter } from '../../src/shuffle/value-writer.js';

class Point {
  a = 1;
  b = 2;
}
const classes = [Point];
const name = fc.constantFrom('a', 'b', '0', '1', '__proto__', 'constructor', '"];throw 1;//\u2028');
const leaf = fc.oneof(
  fc.double(),
  fc.integer(),
  fc.string({ unit: 'binary', maxLength: 70 }),
  fc.date(),
  fc.bigInt(),
  fc.constantFrom(null, undefined, true, false, 'x'.repeat(70_000)),
  fc.constantFrom(new Point(), new Set([1]), Uint8Array.of(7), Object.assign(new Array(2), { 1: 5 })),
);
/** Makes values that mostly have one form, as a shuffle's do. */
const { form } = fc.letrec((tie) => ({
  form: fc.oneof(
    { maxDepth: 3 },
    fc.constant(leaf),
    fc.array(tie('form'), { maxLength: 3 }).map((items) => fc.tuple(...items)),
    tie('form').map((item) => fc.array(item, { minLength: 15, maxLength: 18 })),
    fc.array(fc.tuple(name, tie('form')), { maxLength: 4 }).map((fields) => {
      const entries = fields.map(([key, field]) => field.map((value) => [key, value]));
      return fc.tuple(...entries).map(Object.fromEntries);
    }),
  ),
}));
const values = fc
  .array(form, { minLength: 1, maxLength: 3 })
  .chain((forms) => fc.array(fc.oneof(...forms), { minLength: 8, maxLength: 16 }));
const { need } = fc.letrec((tie) => ({
  need: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('none', 'nullness', 'truth', 'number', 'getters', 'all', 'all'),
    fc.array(fc.tuple(name, tie('need')), { maxLength: 5 }).map((fields) => parts(fields)),
    tie('need').map(arrayOf),
  ),
}));

/** What code that keeps to `wanted` can tell of a value. */
function seen(value, wanted) {
  if (wanted === 'none') return 'unseen';
  if (wanted === 'nullness') return value === null || value === undefined ? value : 'something';
  const time = value instanceof Date || value instanceof DateView ? value.getTime() : undefined;
  if (time !== undefined && dateForm(wanted) !== 'date') return wanted === 'number' ? time : ['date', time];
  if (Array.isArray(value)) return value.map((item, index) => seen(item, itemNeed(wanted, index)));
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const fields = Object.entries(value).filter(([key]) => fieldNeed(wanted, key) !== 'none');
  return { fields: fields.map(([key, field]) => [key, seen(field, fieldNeed(wanted, key))]) };
}

function written(given, wanted) {
  const [out, writer] = [new ByteWriter(), new ValueWriter(classes, wanted)];
  const ends = given.map((value) => {
    writer.write(out, value);
    return out.pos;
  });
  const open = (reading = 'all') => {
    const decoder = decoderFor(structuredClone(writer.tables()), classes, reading);
    decoder.reset(out.bytes.subarray(0, out.pos));
    return decoder;
  };
  return { ends, open };
}

const roundTrip = fc.property(values, need, need, (given, wanted, more) => {
  const { ends, open } = written(given, union(wanted, more));
  const [whole, narrow, skipping] = [open(), open(wanted), open()];
  for (const [index, value] of given.entries()) {
    expect(seen(whole.read(), union(wanted, more))).toStrictEqual(seen(value, union(wanted, more)));
    expect(seen(narrow.read(), wanted)).toStrictEqual(seen(value, wanted));
    skipping.skip();
    expect([whole.pos, narrow.pos, skipping.pos]).toEqual([ends[index], ends[index], ends[index]]);
  }
});

const objectsIn = (value) =>
  typeof value === 'object' && value !== null ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
const copying = fc.property(values, (given) => {
  const copier = new ValueCopier(classes);
  for (const value of given) {
    const [copy, originals] = [copier.copy(value), new Set(objectsIn(value))];
    expect(seen(copy, 'all')).toStrictEqual(seen(value, 'all'));
    expect(objectsIn(copy).filter((object) => originals.has(object))).toEqual([]);
  }
});

function carriesLittle() {
  const row = (id) => ({ id, note: 'n'.repeat(50), at: new Date(id), pair: [id, 'y'.repeat(50)] });
  const given = Array.from({ length: 50 }, (_, id) => row(id));
  const wanted = parts(Object.entries({ at: 'number', pair: parts([[0, 'all']]) }));
  const { ends, open } = written(given, wanted);
  const decoder = open();
  expect(given.map(() => decoder.read())).toEqual(given.map(({ id }) => ({ at: id, pair: [id, 0] })));
  expect(ends[49]).toBeLessThanOrEqual(50 * 8);
}

function keepsCycles() {
  const rows = [1, 2, 3].map((id) => {
    const row = { id, child: { unused: id } };
    row.child.parent = row;
    return row;
  });
  for (const wanted of ['all', parts([['child', 'all']]), parts([['child', parts([['parent', SHAPE]])]])]) {
    const decoder = written(rows, wanted).open();
    for (const row of rows.map(() => decoder.read())) expect(row.child.parent).toBe(row);
  }
}

test('what is needed of a value comes through', () => fc.assert(roundTrip, { seed: 1, numRuns: 60 }));
test('a copy is equal, and shares nothing', () => fc.assert(copying, { seed: 2, numRuns: 40 }));
test('what is not needed is not written', carriesLittle);
test('a cycle that can be seen is kept', keepsCycles);

test('a reader builds only what it needs, and a date in the cheapest form', () => {
  const decoder = written([{ id: 1, at: new Date(5), until: new Date(6), note: 'x' }], 'all').open(
    parts(Object.entries({ at: 'number', until: 'getters' })),
  );
  const row = decoder.read();
  expect(row).toStrictEqual({ at: 5, until: new DateView(6) });
  expect(row.until.getTime()).toBe(6);
});

test('a needed part that cannot be kept is refused by name', () => {
  expect(() => written([{ a: 1 }, { a: () => 1 }], 'all')).toThrow(/\.a\b/);
});

test('a batch gives the records of any kind that reading one by one would', () => {
  const key = fc.oneof(fc.integer(), fc.string(), fc.record({ b: fc.nat(3), a: fc.nat(3) }));
  const property = fc.property(values, fc.infiniteStream(key), (given, keys) => {
    const [out, writer, buffer] = [new ByteWriter(), new ValueWriter(classes, 'all'), new KeyBuffer(classes)];
    const pairs = given.map((value) => [keys.next().value, value]);
    for (const [rowKey, value] of pairs) {
      buffer.set(rowKey);
      buffer.write(out);
      writer.write(out, value);
    }
    const [decoder, batch, read] = [decoderFor(writer.tables(), classes), PairBatch.create(classes), []];
    decoder.reset(out.bytes.subarray(0, out.pos));
    while (read.length < pairs.length) {
      const count = batch.readAny(decoder, pairs.length - read.length);
      for (let i = 0; i < count; i++) read.push([batch.keyAt(i).get(), batch.valueAt(i)]);
      if (count > 0) continue;
      decoder.pos = buffer.read(decoder.view, decoder.pos);
      read.push([buffer.get(), decoder.read()]);
    }
    expect(seen(read, 'all')).toStrictEqual(seen(pairs, 'all'));
  });
  fc.assert(property, { seed: 3, numRuns: 40 });
});

// Last, as there is no way back.
test('all of that holds without generated code, also for what was written with it', () => {
  const earlier = written([{ only: [1, { here: new Date(2) }] }], 'all');
  forbidGeneration();
  expect(earlier.open().read()).toEqual({ only: [1, { here: new Date(2) }] });
  fc.assert(roundTrip, { seed: 4, numRuns: 60 });
  fc.assert(copying, { seed: 5, numRuns: 15 });
  carriesLittle();
  keepsCycles();
});
