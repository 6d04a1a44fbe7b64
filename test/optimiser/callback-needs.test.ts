import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DateView } from '../../src/codec/date-view.js';
import { seededRandom } from '../../src/executor/random.js';
import { capture } from '../../src/functions/capture.js';
import { load } from '../../src/functions/load.js';
import { ship } from '../../src/functions/ship.js';
import { argumentNeeds } from '../../src/optimiser/callback-needs.js';
import { knownIn } from '../../src/optimiser/code.js';
import { comparisonsIn } from '../../src/optimiser/comparisons.js';
import { describeNeed } from '../../src/optimiser/describe.js';
import { effectsOf } from '../../src/optimiser/effects.js';
import { arrayOf, dateForm, fieldNeed, itemNeed, type Need, neededFields, parts } from '../../src/schema/need.js';
import { expression, NAMES, tree } from './programs.js';

/** The function that `source` spells, as it is shipped. `served` are functions that cannot be read. */
function shipped(source: string, outer = {}, served = {}) {
  const all = { ...outer, ...served };
  const value = new Function(
    'capture',
    ...Object.keys(all),
    `'use strict'; return capture(() => [${Object.keys(all)}], ${source})`,
  )(capture, ...Object.values(all));
  const { packed } = ship([{ value, label: () => 'it' }], { scopes: undefined, classes: [], served, optimize: true });
  return { value, packed, known: knownIn({ packed }, 0) };
}

/** The least that a source may give for `need`. */
function cutDown(value, need: Need) {
  if (need === 'none') return undefined;
  if (value instanceof Date) return { number: +value, view: new DateView(+value), date: value }[dateForm(need)];
  if (Array.isArray(value)) return value.map((item, index) => cutDown(item, itemNeed(need, index)));
  if (typeof value !== 'object' || value === null) return value;
  const kept = Object.keys(value).filter((name) => fieldNeed(need, name) !== 'none');
  return Object.fromEntries(kept.map((name) => [name, cutDown(value[name], fieldNeed(need, name))]));
}

/** All that a reader with `need` can see of a value. */
function seen(value, need: Need, depth = 0) {
  if (need === 'none' || depth > 6) return 'unseen';
  if (need === 'nullness') return value == null ? String(value) : 'some';
  if (need === 'truth') return Boolean(value);
  if (value instanceof Date || value instanceof DateView)
    return need === 'number' ? +value : [need === 'getters' || value instanceof Date, +value];
  if (Array.isArray(value)) return value.map((item, index) => seen(item, itemNeed(need, index), depth + 1));
  if (typeof value !== 'object' || value === null) return typeof value === 'function' ? 'function' : value;
  const names = [...(neededFields(need)?.keys() ?? Object.keys(value))];
  return names.map((name) => [name, name in value, seen(value[name], fieldNeed(need, name), depth + 1)]);
}

const RESULTS: Record<string, Need[]> = {
  T: [
    'all',
    'none',
    'truth',
    parts([['a', 'all']]),
    parts([['o', parts([['d', 'number']])]]),
    parts([['l', parts([[1, parts([['b', 'all']])]])]]),
  ],
  L: ['all', arrayOf(parts([['a', 'all']])), parts([[0, parts([['d', 'getters']])]]), parts([['length', 'all']])],
  D: ['all', 'number', 'getters', 'truth', 'nullness'],
  S: ['all', 'truth', 'none'],
};

test('a random function does the same on rows that are cut down to what it is said to need', async () => {
  const tally = { narrowed: 0, returned: 0, runs: 0 };
  const check = async (seed: number) => {
    const random = seededRandom(seed, 0);
    const pick = (choices) => choices[Math.floor(random() * choices.length)];
    const kind = pick(['T', 'T', 'L', 'D', 'S', 'S']);
    const result = pick(RESULTS[kind]);
    let log = [];
    const served = { foreign: (value) => log.push(seen(value, 'all')) && value, fresh: () => tree(seededRandom(1, 1)) };
    const constants = {
      name: pick(['a', 'b', 'd']),
      cutoff: new Date(4e10),
      ...Object.fromEntries(NAMES.map((name) => [name, tree(random, 1)])),
    };
    const inner = `(x, y) => ${expression(random, 'T', ['x', 'y'], 1).replaceAll('helper(', 'foreign(')}`;
    const source = `(row) => ${expression(random, kind, ['row'], pick([1, 2, 3]))}`;
    const helper = shipped(inner, constants, served).value;
    const { value, packed, known } = shipped(source, { ...constants, helper }, served);
    const [optimised] = await load(packed, { classes: [], served } as never);
    const need = argumentNeeds(known, result)(0);
    const outcome = (fn, row) => {
      log = [];
      try {
        return { result: seen(fn(row), result), log };
      } catch (error) {
        return { failed: error?.name, log };
      }
    };
    const row = tree(random, 3);
    const expected = outcome(value, structuredClone(row));
    const found = outcome(optimised, cutDown(structuredClone(row), need));
    if (JSON.stringify(found) !== JSON.stringify(expected))
      expect(found, `${source}\nhelper: ${inner}\n${describeNeed(result)} needs ${describeNeed(need)}`).toEqual(
        expected,
      );
    tally.runs++;
    tally.narrowed += Number(need !== 'all');
    tally.returned += Number('result' in expected);
  };
  const numRuns = Number(globalThis.process?.env.MILLRACE_PROGRAMS ?? 1500);
  await fc.assert(fc.asyncProperty(fc.noBias(fc.noShrink(fc.nat())), check), { seed: 13, numRuns });
  expect(tally.narrowed).toBeGreaterThan(tally.runs / 2);
  expect(tally.returned).toBeGreaterThan(tally.runs / 2);
});

describe('what is followed', () => {
  const outer = { column: 'qty', total: (item) => item.qty * item.price, shop: { total: ({ qty }) => qty } };
  test.each([
    ['(r) => r.a + r["b"]', '{ a, b }'],
    ['({ a, b: { c } }) => [a, c]', '{ a, b: { c } }'],
    ['({ a, ...rest }) => rest.b', '{ b }'],
    ['([key, [left, right]]) => ({ ...left, ...right }).a', '[_, [{ a }, { a }]]'],
    [
      '(r) => { const { user } = r, home = user?.home; return home ? home.city : r.zip; }',
      '{ user: { home: { city } }, zip }',
    ],
    ['(r) => r[column]', '{ qty }'],
    ['(r) => total(r) + (0, shop.total)(r.next)', '{ next: { qty }, price, qty }'],
    ['(r) => "a" in r', '{ a }'],
    ['(r) => { r.sum = r.a + r.b; return r.sum; }', '{ a, b, sum }'],
    [
      '(r) => r.items.filter((item) => item.ok).reduce((sum, item) => sum + item.qty, 0)',
      '{ items: [...{ ok, qty }] }',
    ],
    [
      'async function* (rows) { for await (const batch of rows.batches()) for (const r of batch) yield r.a; }',
      '[...{ a }]',
    ],
    ['function (e) { var t = e.a; return e.l.map(function (e) { return e.b + t; }); }', '{ a, l: [...{ b }] }'],
    ['({ pick(r) { return r.a; } }).pick', '{ a }'],
    ['(r) => Object.keys(r)', '*'],
    ['(r) => r[r.which]', '*'],
    ['function () { return arguments[0].a; }', '*'],
    ['(r) => r.method()', '*'],
    ['(r) => foreign(r)', '*'],
    ['(r) => { while (r.next) r = r.next; return r.a; }', '*'],
  ])('%s needs %s', (source, expected) => {
    const { known } = shipped(source, outer, { foreign: (r) => r.a });
    expect(describeNeed(argumentNeeds(known, 'all')(0))).toBe(expected);
  });

  test('a member that a callback assigns is not taken for a constant', () => {
    const { known } = shipped('(r) => { state.pick = (x) => x.b; return state.pick(r); }', {
      state: { pick: (r) => r.a },
    });
    expect(argumentNeeds(known, 'all')(0)).toBe('all');
  });

  test('an expression too deep for the stack needs everything', () => {
    const { known } = shipped('(r) => { const f = (x = f()) => x.a; return f(r); }');
    expect(argumentNeeds(known, 'all')(0)).toBe('all');
  });
});

test.each([
  ['(r) => Math.round(r.a) + names.get(r.b).toUpperCase() + new Date(r.c).getTime()', true],
  ['(a, b) => { a.sum += b.sum; return a; }', true],
  ['(r) => Math.random() < r.a', false],
  ['(r) => Date.now() - r.a', false],
  ['(r) => new Date() - r.a', false],
  ['(r) => { console.log(r.a); }', false],
  ['(r) => !names.has(r.a) && names.set(r.a, 1)', false],
  ['(r) => remember(r)', false],
  ['(r) => foreign(r.a)', false],
  ['(r) => r.save()', false],
  ['async (r) => await r.a', false],
])('%s is repeatable: %s', (source, repeatable) => {
  const names = new Map();
  const remember = shipped('(r) => names.set(r.a, r)', { names }).value;
  expect(effectsOf(shipped(source, { names, remember }, { foreign: (a) => a }).known).repeatable).toBe(repeatable);
});

test.each([
  ['(r) => r.a > 1 && test(r) && 5 >= r.b', ['a > 1', 'b <= 5']],
  ['({ a, b: c }) => { return a === "x" && c < limit - 1; }', ['a === x', 'b < 9']],
  ['(r) => r.at >= period.from && r.at.getTime() < new Date("1970-01-02")', ['at >= 7', 'at < 86400000']],
  ['(r) => r.a > 1 || r.b > 1', []],
  ['(r) => r.a !== 1 && r.b == 1 && r.c.d > 1 && r.e > r.f && r.g === null', []],
  ['({ a = 9 }) => a > 1', []],
  ['(r) => (r = r.next) && r.a > 1', []],
  ['(r) => r.at === period.from', []],
])('%s compares %j', (source, expected) => {
  const { known } = shipped(source, { limit: 10, period: { from: new Date(7) }, test: (r) => r.z });
  expect(comparisonsIn(known.code).map(({ field, operator, value }) => `${field} ${operator} ${value}`)).toEqual(
    expected,
  );
});

test('a captured date that some callback sets stays a date', async () => {
  const day = new Date(0);
  const { packed } = shipped('(r) => { days.first.setTime(9); return day - r; }', { day, days: { first: day } });
  const [loaded] = await load(packed, { classes: [] } as never);
  expect(loaded(1)).toBe(8);
});
