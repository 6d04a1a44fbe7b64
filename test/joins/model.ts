import fc from 'fast-check';
import type { Context } from 'millrace';
import { capture } from 'millrace';
import { expect, test } from 'vitest';

export class Point {
  constructor(
    public x: number,
    public y: number,
  ) {}
}

/** Equal for values that are equal by content. With `exact`, -0 and the order of fields count too. */
function text(value: unknown, exact = true): string {
  if (value instanceof Date) return `date ${value.getTime()}`;
  if (Array.isArray(value)) return `[${value.map((item) => text(item, exact))}]`;
  if (value instanceof Map) return `map ${text([...value], exact)}`;
  if (typeof value !== 'object' || value === null) return exact && Object.is(value, -0) ? '-0' : typeof value + value;
  const fields = Object.entries(value).map(([name, field]) => `${name}:${text(field, exact)}`);
  return `${value instanceof Point ? 'point' : ''}{${exact ? fields : fields.sort()}}`;
}

/** Each makes keys that only their numbers tell apart, but for the last few, where several numbers may give one key. */
const KEYS = {
  dense: (n) => n - 20,
  sparse: (n) => (n - 20) * 4099,
  extreme: (n) => (n % 2 ? 2 ** 30 - 8 + n : -(2 ** 30) + 8 - n),
  text: (n) => `${n % 3 ? 'key' : 'κλειδί'}${n}`,
  tuple: (n) => [n >> 2, n % 4],
  wideTuple: (n) => [n % 5 ? n >> 1 : `${n}`, n % 2 ? 2 ** 40 : 'b'],
  mixed: (n) => [n, `${n}`, BigInt(n), n + 0.5, [n], new Date(n), { n, m: 1 }][n % 7],
  unusual: (n) => [0, -0, null, undefined, Number.NaN, { a: 1, b: 2 }, { b: 2, a: 1 }, 'x'.repeat(1100), n][n % 9],
};

const VALUES = {
  number: (n) => (n % 3 ? n : -n / 4),
  text: (n) => `value ${n}`,
  record: (n) => ({ n, name: `name ${n % 7}`, at: new Date(n * 1000), price: n / 8 }),
  nested: (n) => [{ n, tags: ['a', n] }, { inner: { n } }],
  gaps: (n) => ({ n, price: n % 4 ? n / 2 : null, ...(n % 5 ? {} : { more: [n] }) }),
  mixed: (n) => [{ n }, undefined, n, new Point(n, 1), new Map([[n, 1]]), [], JSON.parse('{"__proto__":1}')][n % 7],
};

const KINDS = {
  join: [false, false],
  leftOuterJoin: [true, false],
  rightOuterJoin: [false, true],
  fullOuterJoin: [true, true],
};

const WAYS = {
  'that plans itself': (left, right, kind) => left[kind](right),
  'of filtered sides': (left, right, kind) => left.filter(() => true)[kind](right.filter(() => true)),
  'by broadcast': (left, right, kind) => left[kind](right, kind === 'fullOuterJoin' ? {} : { strategy: 'broadcast' }),
  'by hash': (left, right, kind) => left[kind](right, { strategy: 'hash', partitions: 2 }),
  'by sort and merge': (left, right, kind) => left[kind](right, { strategy: 'sortMerge', partitions: 2 }),
  'with the left side in place': (left, right, kind) => left.partitionBy(2)[kind](right),
  'with the right side in place': (left, right, kind) => left[kind](right.partitionBy(2)),
  'with both sides in place': (left, right, kind) => left.partitionBy(2)[kind](right.partitionBy(2)),
};

function nestedLoop(left, right, [keepLeft, keepRight]) {
  const byKey = new Map(right.map(([key]) => [text(key, false), []]));
  for (const [key, value] of right) byKey.get(text(key, false)).push(value);
  const leftKeys = new Set(left.map(([key]) => text(key, false)));
  return [
    ...left.flatMap(([key, value]) =>
      (byKey.get(text(key, false)) ?? (keepLeft ? [undefined] : [])).map((other) => [key, [value, other]]),
    ),
    ...right.flatMap(([key, value]) =>
      keepRight && !leftKeys.has(text(key, false)) ? [[key, [undefined, value]]] : [],
    ),
  ];
}

const lines = (rows) => rows.map(([key, value]) => `${text(key, false)} ${text(value)}`).sort();
const oneOf = (choices: object) => fc.constantFrom(...Object.keys(choices));

/** `rows` is about the most that a side has. */
export function joinsEqualTheModel(ctx: Context, rows: number, numRuns: number): void {
  const side = fc.record({
    count: fc.constantFrom(0, 1, 9, rows >> 4, rows, rows),
    first: fc.nat(20),
    step: fc.constantFrom(1, 1, 3),
    repeats: fc.constantFrom(1, 1, 3),
    values: oneOf(VALUES),
  });
  const sides = fc.tuple(oneOf(KEYS), side, side).map(([keys, ...both]) =>
    both.map(({ count, first, step, repeats, values }) => {
      const length = keys === 'unusual' ? Math.min(count, 60) : count;
      const keyOf = (n) => KEYS[keys](first + (n % Math.ceil(length / repeats)) * step);
      return Array.from({ length }, (_, n) => [keyOf(n), VALUES[values](n)]);
    }),
  );
  const check = (seed, body) =>
    fc.assert(fc.asyncProperty(sides, oneOf(KINDS), body), { numRuns, seed, endOnFailure: true });
  const datasets = (both) => both.map((pairs) => ctx.parallelize(pairs, 2));

  test.each(Object.keys(WAYS))('a join %s equals a nested loop', (way) =>
    check(way.length, async ([left, right], kind) => {
      const joined = WAYS[way](...datasets([left, right]), kind);
      expect(lines(await joined.collect())).toEqual(lines(nestedLoop(left, right, KINDS[kind])));
    }),
  );

  test('the operators that are built on joins equal their definitions', () =>
    check(1, async ([left, right]) => {
      const [ours, theirs] = datasets([left, right]);
      const keys = new Set(right.map(([key]) => text(key, false)));
      const kept = left.filter(([key]) => !keys.has(text(key, false)));
      expect(lines(await ours.subtractByKey(theirs).collect())).toEqual(lines(kept));
      const rest = await ours.keys().subtract(theirs.keys()).collect();
      expect(rest.map((key) => text(key, false)).sort()).toEqual(kept.map(([key]) => text(key, false)).sort());
    }));

  const numbered = (count, keys, make) => Array.from({ length: count }, (_, n) => [n % keys, make(n)]);

  test.each(Object.keys(WAYS))('each row of a join %s has objects of its own', async (way) => {
    const orders = numbered(40, 8, (n) => ({ order: n, [`only${n % 3}`]: true, seen: [] }));
    const users = numbered(12, 9, (n) => ({
      user: n,
      since: new Date(n),
      place: n % 5 ? { visits: 0 } : new Point(0, 0),
    }));
    const change = ([key, [order, user]]) => {
      key.push(order.seen.push(user.user));
      user.since.setTime(user.since.getTime() + 1);
      user.place.visits = (user.place.visits ?? 0) + 1;
      return [key, Object.assign(user, order)];
    };
    const fresh = ([key, [order, user]]) => [
      [key],
      [
        structuredClone(order),
        { ...user, since: new Date(user.since), place: user.user % 5 ? { visits: 0 } : new Point(0, 0) },
      ],
    ];
    const keyed = datasets([orders, users]).map((pairs) => pairs.map(([key, value]) => [[key], value]));
    const expected = lines(nestedLoop(orders, users, KINDS.join).map(fresh).map(change));
    expect(
      lines(
        await WAYS[way](...keyed, 'join')
          .map(change)
          .collect(),
      ),
    ).toEqual(expected);
  });

  test.each(Object.keys(WAYS))('so has a row of a join %s of which few fields are read', async (way) => {
    const tables = [0, 1].map(() => numbered(12, 3, (n) => ({ uses: 0, inner: n % 2 ? { uses: 0 } : null, n })));
    const joined = WAYS[way](...datasets(tables), 'join').values();
    expect(await joined.map(([a, b]) => a.uses++ + b.uses++).sum()).toBe(0);
    expect(await joined.map(([a, b]) => (a.inner ? a.inner.uses++ : 0) + (b.inner ? b.inner.uses++ : 0)).sum()).toBe(0);
  });

  test.each(Object.keys(WAYS))('a chain of joins %s goes on after promises, lazy rows and full sinks', async (way) => {
    const tables = [numbered(50, 20, (n) => n), numbered(45, 15, (n) => ({ n })), numbered(30, 25, (n) => `c${n}`)];
    const [a, b, c] = datasets(tables);
    const spread = ([key, [n, other]]) => [key, key + 3].map((next) => [next, [n, other?.n]]);
    const first = WAYS[way](
      a.flatMap((row) => (row[1] % 3 ? [row, row] : new Set([row, [...row]]))),
      b,
      'fullOuterJoin',
    );
    const middle = first.filter(([key]) => (key % 4 ? true : Promise.resolve(true))).flatMap(spread);
    const last = WAYS[way](middle, c, 'leftOuterJoin').map((row) => (row[0] % 5 ? row : Promise.resolve(row)));
    const doubled = tables[0].flatMap((row) => [row, row]);
    const expected = nestedLoop(
      nestedLoop(doubled, tables[1], KINDS.fullOuterJoin).flatMap(spread),
      tables[2],
      KINDS.leftOuterJoin,
    );
    expect(lines(await last.collect())).toEqual(lines(expected));
  });

  test.each(Object.keys(WAYS))('a join %s gives later jobs the parts that earlier ones did not need', async (way) => {
    const tables = [numbered(rows, rows >> 1, VALUES.record), numbered(rows >> 1, rows, VALUES.gaps)];
    const seen = ctx.accumulator(0);
    const [left, right] = datasets(tables);
    const counted = left.map(
      capture(
        () => [seen],
        (row) => seen.add(1) ?? row,
      ),
    );
    const joined = WAYS[way](counted, right, 'join');
    const expected = nestedLoop(...tables, KINDS.join);
    expect(await joined.count()).toBe(expected.length);
    expect(seen.value).toBe(rows);
    const narrow = ([, [record, other]]) => [record.at.getUTCMinutes(), other.price];
    expect(lines(await joined.map(narrow).collect())).toEqual(lines(expected.map(narrow)));
    expect(lines(await joined.collect())).toEqual(lines(expected));
  });
}
