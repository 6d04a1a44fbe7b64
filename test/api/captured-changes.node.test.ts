import { describe, expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

const ctx = suiteContext({ workers: 1, warnings: 'silent' });
const warned = () => ctx.jobs.at(-1).warnings.map(({ code, message }) => `${code} ${message}`);

/** Runs a callback, given as text, that captures `v`. */
async function run(method, start, callback) {
  const fn = new Function(
    'ctx',
    `const v = ${start}, slow = (n) => n * 2, put = (list, n) => { list.push(n); }; return ${callback}`,
  )(ctx);
  const result = ctx.parallelize([1, 2, 2, 3, 1], 1)[method](fn);
  await (method === 'foreach' ? result : result.count());
  return warned();
}

describe('a change to a captured value', () => {
  test.each([
    ['foreach', '[]', '(n) => { v.push(n); }'],
    ['foreach', '[]', '(n) => put(v, n)'],
    ['foreach', '[]', '(n) => { if (v.length < 2) v.push(n); }'],
    ['foreach', '[]', '(n) => { v.push(n); if (v.length > 2) { JSON.stringify(v); v.length = 0; } }'],
    ['foreach', '{}', '(n) => { v[n] = (v[n] ?? 0) + 1; }'],
    ['foreach', '{}', '(n) => { (v[n] ??= []).push(n); }'],
    ['foreach', '{}', '(n) => Object.assign(v, { [n]: n })'],
    ['foreach', 'new Map()', '(n) => v.set(n, slow(n))'],
    ['foreach', '{ 1: 0, 2: 0, 3: 0 }', '(n) => { v[n]++; }'],
    ['foreach', 'Array(5000).fill(0)', '(n) => { v[4000 + n] += 1; }'],
    ['foreach', 'new Int32Array(4)', '(n) => { v[n]++; }'],
    ['foreach', '{ max: 0 }', '(n) => { v.max = Math.max(v.max, n); }'],
    ['foreach', '{ max: 0 }', '(n) => { if (n > v.max) v.max = n; }'],
    ['foreach', '{ last: 0 }', '(n) => { v.last = n; }'],
    ['foreach', '{ bad: { rows: [] } }', '(n) => { v.bad.rows.push(n); }'],
    ['foreach', '{ bad: [] }', '(n) => { const { bad } = v; bad.push(n); }'],
    ['foreach', '{ bad: [], note(n) { this.bad.push(n); } }', '(n) => { v.note(n); }'],
    ['foreach', 'new (class { rows = 0; note() { this.rows++; } })()', '(n) => v.note(n)'],
    ['foreach', 'new (class { bad = []; add(n) { this.put(n); } put(n) { this.bad.push(n); } })()', '(n) => v.add(n)'],
    ['foreach', 'new (class { last = 0; })()', '(n) => { v.last = n; }'],
    ['map', 'new (class { seed = 1; next() { return (this.seed = (this.seed * 75) % 65537); } })()', '() => v.next()'],
    [
      'filter',
      '((Base) => new (class extends Base {})())(class { seen = new Set(); isNew(n) { return !this.seen.has(n) && this.seen.add(n); } })',
      '(n) => v.isNew(n)',
    ],
    [
      'map',
      '((Ids) => { Ids.prototype.next = function () { return ++this.id; }; return new Ids(); })(function () { this.id = 0; })',
      '() => v.next()',
    ],
    ['foreach', 'ctx.broadcast([])', '(n) => { v.value.push(n); }'],
    ['foreach', 'new Set([1, 9])', '(n) => { v.delete(n); }'],
    ['map', '[]', '(n) => { if (n > 2) v.push(n); return n; }'],
    ['map', '{}', '(n) => { v[n] = (v[n] || 0) + 1; return v[n]; }'],
    ['map', '{}', '(n) => { if (!(n in v)) v[n] = 0; return v[n]++; }'],
    ['map', 'new Map()', '(n) => { const c = (v.get(n) ?? 0) + 1; v.set(n, c); return c; }'],
    ['map', 'new Map()', '(n) => { if (!v.has(n)) v.set(n, v.size); return v.get(n); }'],
    ['map', 'new Map()', '(n) => { let l = v.get(n); if (!l) v.set(n, l = []); l.push(n); return l.length; }'],
    ['map', '{ id: 0 }', '(n) => [n, v.id++]'],
    ['map', '{ max: 1 }', '(n) => { if (n > v.max) v.max = n; return n / v.max; }'],
    ['map', '{ prev: 0 }', '(n) => { const step = n - v.prev; v.prev = n; return step; }'],
    ['map', '[7, 8, 9, 10, 11]', '() => v.shift()'],
    ['map', 'ctx.broadcast(new Map([[1, {}]]))', '(n) => Object.assign(v.value.get(1), { [n]: n })'],
    ['filter', 'new Set()', '(n) => !v.has(n) && v.add(n)'],
    ['filter', 'new Set()', '(n) => { if (v.has(n)) return false; v.add(n); return true; }'],
    ['filter', 'new Set()', '(n) => { const fresh = !v.has(n); v.add(n); return fresh; }'],
    ['filter', '{}', '(n) => (v[n] ? false : (v[n] = true))'],
    ['filter', 'new Map()', '(n) => { if (v.has(n)) return false; v.set(n, n); return true; }'],
    ['flatMap', '[]', '(n) => { if (v.includes(n)) return []; v.push(n); return [n]; }'],
  ])('is warned of: %s with v = %s, %s', async (...given) => {
    expect(await run(...given)).toEqual([expect.stringMatching(/^LOST_MUTATION .*'v[.']/)]);
  });

  test.each([
    ['map', 'new Map()', '(n) => { if (!v.has(n)) v.set(n, slow(n)); return v.get(n); }'],
    ['map', 'new Map()', '(n) => { if (v.has(n)) return v.get(n); const r = slow(n); v.set(n, r); return r; }'],
    ['map', 'new Map()', '(n) => { let r = v.get(n); if (r === undefined) v.set(n, (r = slow(n))); return r; }'],
    ['map', 'new Map()', '(n) => { const r = v.get(n) ?? slow(n); v.set(n, r); return r; }'],
    ['map', 'new Map()', '(n) => { if (v.size > 1) v.clear(); if (!v.has(n)) v.set(n, slow(n)); return v.get(n); }'],
    ['map', 'new Map()', '(n) => { let l = v.get(n); if (!l) { l = []; l.push(n); v.set(n, l); } return l; }'],
    ['map', '{}', '(n) => (v[n] ??= slow(n))'],
    ['map', '{}', '(n) => v[n] || (v[n] = slow(n))'],
    ['map', '{}', '(n) => { v.table ??= [slow(1)]; return v.table[0] + n; }'],
    ['map', '{}', '(n) => { if (v.key !== n) { v.key = n; v.value = slow(n); } return v.value; }'],
    ['map', '[0, 1]', 'function fib(n) { return (v[n] ??= fib(n - 1) + fib(n - 2)); }'],
    ['map', '[1]', '(n) => { while (v.length <= n) v.push(v.at(-1) * 2); return v[n]; }'],
    ['map', '[]', '(n) => { v.length = 0; v.push(n, n); return v.join(); }'],
    ['map', '[]', '(n) => { v.push(n); const text = v.join(); v.length = 0; return text; }'],
    ['map', '[0, 0]', '(n) => { v[0] = n; v[1] = n; return Math.hypot(...v); }'],
    ['map', 'new Int32Array(4)', '(n) => { v.fill(0); v[n]++; return v.join(); }'],
    [
      'map',
      'new Int32Array(4)',
      '(n) => { for (let i = 0; i < v.length; i++) v[i] = i; v[n] = v[n] + 1; return v[3]; }',
    ],
    ['map', 'new DataView(new ArrayBuffer(8))', '(n) => { v.setFloat64(0, n); return v.getUint8(0); }'],
    ['map', 'new Date(0)', '(n) => { v.setTime(n); return v.toISOString(); }'],
    ['map', '[]', '(n) => { if (n > 9) v.push(n); return n; }'],
    ['map', '[3, 1]', '(n) => v.sort()[0] + n'],
    ['map', '{ tags: [] }', '(n) => { const row = { ...v, tags: [] }; row.tags.push(n); row.n = n; return row; }'],
    ['map', 'new Set()', '(n) => { if (!v.has(n)) { slow(n); v.add(n); } return n; }'],
    ['filter', '{}', '(n) => { if (!(n in v)) v[n] = slow(n) > 2; return v[n]; }'],
    ['foreach', 'new Map()', '(n) => { if (!v.has(n)) v.set(n, slow(n)); JSON.stringify(v.get(n)); }'],
    ['foreach', 'new Map()', '(n) => { if (!v.has(n)) v.set(n, n); slow(v.get(n)); }'],
    ['map', 'new (class { memo = {}; of(n) { return (this.memo[n] ??= slow(n)); } })()', '(n) => v.of(n)'],
    ['map', 'new (class { of(n) { this.table ??= [slow(1)]; return this.table[0] + n; } })()', '(n) => v.of(n)'],
    [
      'map',
      'new (class { of(n) { this.at = 0; while (this.at < n) this.at++; return this.at; } })()',
      '(n) => v.of(n)',
    ],
    ['foreach', 'new (class { bad = []; note(n) { if (n > 9) this.bad.push(n); } })()', '(n) => { v.note(n); }'],
    ['foreach', '{ rows: ctx.accumulator(0) }', '(n) => { v.rows.add(n); }'],
  ])('is quiet: %s with v = %s, %s', async (...given) => {
    expect(await run(...given)).toEqual([]);
  });
});

describe('a variable that changes between two actions', () => {
  const stale = (name) => [expect.stringMatching(new RegExp(`^STALE_VARIABLE '${name}' has changed`))];

  test('over a shuffle is named, and the advice gives the new answer', async () => {
    let min = 2;
    const large = (n) => n >= min;
    const make = () =>
      ctx
        .range(6)
        .filter((n) => large(n))
        .distinct()
        .repartition(2);
    const data = make();
    expect([await data.count(), await data.count(), warned()]).toEqual([4, 4, []]);
    min = 5;
    expect([await data.count(), warned()]).toEqual([4, stale('min')]);
    expect([await make().count(), warned()]).toEqual([1, []]);
  });

  test('over a cache is named, even if that is only partly filled, until it is unpersisted', async () => {
    const settings = { allowed: new Set([0, 5]), other: 1 };
    const data = ctx
      .range(6, { partitions: 2 })
      .filter((n) => settings.allowed.has(n))
      .cache();
    await data.first();
    settings.other++;
    expect([await data.first(), warned()]).toEqual([0, []]);
    settings.allowed.add(1);
    expect([await data.count(), warned()]).toEqual([2, stale('settings.allowed')]);
    expect([await data.unpersist().cache().count(), warned()]).toEqual([3, []]);
  });

  test('is quiet in a loop whose every round has its own callback, and for a memo', async () => {
    const memo = new Map();
    const double = (n) => memo.get(n) ?? memo.set(n, n * 2).get(n);
    let data = ctx.range(3).map(double).cache();
    let shift = 0;
    for (let round = 0; round < 3; round++) {
      shift = (await data.sum()) + double(round);
      expect(warned()).toEqual([]);
      data = data.map((n) => n + shift).cache();
      await data.count();
      expect(warned()).toEqual([]);
    }
  });
});
