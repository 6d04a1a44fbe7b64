import fc from 'fast-check';
import { createContext } from 'millrace';
import { expect, test } from 'vitest';
import { KeyBuffer } from '../../src/codec/key-buffer.js';
import { compareValues } from '../../src/codec/order.js';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';

// The field that comes first by name sorts the other way.
class Valued {
  constructor(
    public value: number,
    public against = -value,
  ) {}
  valueOf() {
    return this.value;
  }
}
class Compared {
  constructor(
    public value: number,
    public against = -value,
  ) {}
  compareTo(other) {
    return this.value - other.value;
  }
}
class Hollow {
  #id: number;
  constructor(id: number) {
    this.#id = id;
  }
  id() {
    return this.#id;
  }
}
class Partly extends Hollow {
  kind = 'a';
}

test.each([Valued, Compared])('instances sort in their own order: %o', (Type) => {
  fc.assert(
    fc.property(fc.array(fc.integer()), (numbers) => {
      const sorted = numbers.map((n) => new Type(n)).sort(compareValues);
      expect(sorted.map(({ value }) => value)).toEqual([...numbers].sort((a, b) => a - b));
    }),
    { seed: 1 },
  );
});

test('the order is total over mixed instances, and 0 only for equal content', () => {
  const small = fc.constantFrom(0, 1, 2, Number.NaN);
  const key = fc
    .tuple(fc.nat(2), small, small)
    .map(([type, a, b]) => [new Valued(a, b), new Compared(a, b), { value: a, against: b }][type]);
  fc.assert(
    fc.property(key, key, key, (a, b, c) => {
      expect(compareValues(a, b) + compareValues(b, a)).toBe(0);
      if (compareValues(a, b) <= 0 && compareValues(b, c) <= 0) expect(compareValues(a, c)).toBeLessThanOrEqual(0);
      if (compareValues(a, b) === 0) expect(a).toStrictEqual(b);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test('a registered class may be a field of its instances, and no other function', () => {
  const row = Object.assign(new Valued(1), { constructor: Valued });
  expect(decodeRows(encodeRows([row], [Compared, Valued]), [Compared, Valued])).toStrictEqual([row]);
  expect(() => encodeRows([{ ...row }], [Compared])).toThrow(/\.constructor is a class.*classes/);
});

test('private fields are refused in keys, and in rows that would have nothing else', () => {
  const classes = [Hollow, Partly];
  for (const Type of classes) {
    expect(() => new KeyBuffer(classes).set([new Type(1)])).toThrow(/#private fields/);
    expect(() => compareValues(new Type(1), new Type(2))).toThrow(/#private fields/);
  }
  expect(() => encodeRows([new Hollow(1)], classes)).toThrow(/#private fields/);
});

test('rows that lose private fields keep their others, with a warning', async () => {
  const warnings = [];
  const ctx = createContext({ workers: 0, classes: [Partly], warnings: ({ code }) => warnings.push(code) });
  expect(
    await ctx
      .parallelize([new Partly(1)])
      .map(({ kind }) => kind)
      .collect(),
  ).toEqual(['a']);
  expect(warnings).toEqual(['PRIVATE_FIELDS']);
  await ctx.close();
});
