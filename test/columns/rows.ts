import fc from 'fast-check';
import type { Class } from '../../src/codec/classes.js';
import { DateView } from '../../src/codec/date-view.js';
import { setField } from '../../src/codec/object-shape.js';
import { RowGroupBuilder } from '../../src/columns/row-group-builder.js';
import { RowScanner } from '../../src/columns/row-scanner.js';
import { dateForm, fieldNeed, itemNeed, type Need, parts } from '../../src/schema/need.js';
import { anyValue } from '../codec/values.js';

const NAMES = ['a', 'b', 'c', '0', '1', '__proto__', 'constructor', '"]; throw 1; //'];
const DAY = 86_400_000;

/** Each gives the values of one column. */
const LEAVES: fc.Arbitrary<unknown>[] = [
  fc.nat(255),
  fc.integer({ min: -200, max: 60_000 }),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.nat(300).map((n) => 2 ** 53 - n),
  fc.integer({ min: -99_999, max: 99_999 }).map((n) => n / 100),
  fc.constantFrom(0, -0, 1, Number.NaN, Infinity, 0.1),
  fc.constant(7),
  fc.float(),
  fc.double(),
  fc.boolean(),
  fc.bigInt({ min: -300n, max: 300n }),
  fc.bigInt({ min: -(2n ** 64n), max: 2n ** 64n }),
  fc.date(),
  fc.integer({ min: -500, max: 500 }).map((n) => new Date(n * DAY)),
  fc.constantFrom('', 'red', 'green', '17', '__proto__', 'grün', '\ufeff😀'),
  fc.constantFrom('\ud83d', '\ude00', 'x'),
  fc.string({ unit: 'binary', maxLength: 90, size: 'max' }),
  fc.string(),
  fc.array(fc.double(), { minLength: 6, maxLength: 6 }),
  fc.float32Array(),
  fc.float64Array(),
  fc.uint32Array(),
  fc.constantFrom(null, undefined),
  anyValue,
];

function objectOf(entries: readonly (readonly [string, unknown])[]): object {
  const object = {};
  for (const [name, value] of entries) setField(object, name, value);
  return object;
}

/** A type of row, as the arbitrary of its values. */
function anyType(depth: number): fc.Arbitrary<fc.Arbitrary<unknown>> {
  const leaf = fc.constantFrom(...LEAVES);
  if (depth === 0) return leaf;
  const inner = anyType(depth - 1);
  const fields = fc
    .uniqueArray(fc.tuple(fc.constantFrom(...NAMES), inner), { selector: ([name]) => name })
    .map((types) => fc.tuple(...types.map(([name, type]) => fc.tuple(fc.constant(name), type))));
  return fc.oneof(
    leaf,
    fields.map((entries) => entries.map(objectOf)),
    fields.map((entries) => entries.chain((all) => fc.subarray(all)).map(objectOf)),
    fields.map((entries) => entries.chain((all) => fc.shuffledSubarray(all)).map(objectOf)),
    fc.array(inner, { maxLength: 5 }).map((types) => fc.tuple(...types)),
    inner.map((type) => fc.array(type, { maxLength: 5 })),
    inner.map((type) => fc.option(type)),
    fc.tuple(inner, inner).map((types) => fc.oneof(...types)),
  );
}

/** Rows that are alike, as a dataset's are. */
export const anyRows = anyType(3).chain((type) => fc.array(type, { maxLength: 24, size: 'max' }));

export const anyNeed = fc.letrec<{ need: Need }>((tie) => ({
  need: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom<Need>('none', 'nullness', 'truth', 'number', 'getters', 'all'),
    fc.array(fc.tuple(fc.constantFrom(...NAMES), tie('need')), { maxLength: 6 }).map((fields) => parts(fields)),
    fc.tuple(tie('need'), tie('need')).map(([first, items]) => parts([[0, first]], items)),
  ),
})).need;

/** All that a job with this need can see of a value. */
export function seen(value: unknown, need: Need): unknown {
  if (need === 'none') return 'anything';
  if (value instanceof DateView || (value instanceof Date && dateForm(need) === 'view')) {
    return dateForm(need) === 'view' ? ['view', value.getTime()] : 'a view in place of a date';
  }
  if (value instanceof Date && dateForm(need) === 'number') return value.getTime();
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value) && value.constructor === Array) {
    return value.map((item, index) => seen(item, itemNeed(need, index)));
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  const needed = Object.entries(value).filter(([name]) => fieldNeed(need, name) !== 'none');
  return objectOf(needed.map(([name, field]) => [name, seen(field, fieldNeed(need, name))]));
}

export function groupsOf(chunks, limit = 2 ** 23, classes: readonly Class[] = []) {
  const builder = new RowGroupBuilder(classes, limit);
  const groups = [];
  for (const chunk of chunks) {
    for (let next = 0; next < (chunk.rows ?? chunk.length); ) {
      next = builder.add(chunk, next);
      if (builder.full) groups.push(builder.finish());
    }
  }
  return builder.count > 0 ? [...groups, builder.finish()] : groups;
}

/** Stops the scanner after every third row, as a full sink does. */
export function rowsOf(groups, need: Need = 'all', classes: readonly Class[] = [], comparisons = []): unknown[] {
  const rows = [];
  const scanner = new RowScanner({ need, comparisons }, classes);
  for (const group of groups) {
    scanner.open(group);
    while (scanner.next < scanner.end) rows.push(...scanner.take(3));
  }
  return rows;
}
