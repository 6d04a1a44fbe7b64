// Seeded pipelines over wide and nested rows from files, with callbacks in many styles, and their array model.
import { type Context, capture } from 'millrace';
import { expect } from 'vitest';
import { seededRandom } from '../../src/executor/random.js';
import { saved } from '../files/in-memory.js';

// Taken now, for the tests that forbid generated code.
const Compile = Function;

const FLAT = ['id', 'n', 'm', 'text', 'kind', 'at', 'big', 'flag', 'spare'];

function rowsOf(count: number) {
  return Array.from({ length: count }, (_, id) => ({
    id,
    n: (id * 7) % 11,
    m: id % 9 === 0 ? null : (id % 13) / 4,
    text: `é "${(id * 31) % 17}", x`,
    kind: ['n', 'm', 'id'][id % 3],
    at: id % 10 === 3 ? null : new Date(Date.UTC(1970, 0, 1 + ((id * 97) % 800))),
    big: BigInt(id) * 10n ** 15n,
    flag: id % 4 === 0,
    spare: `spare ${id}`,
    user: id % 7 === 0 ? null : { name: `u${id % 5}`, age: id % 50, home: { city: `c${id % 3}`, zip: id } },
    items: Array.from({ length: id % 4 }, (_, k) => ({ qty: k + 1, sku: `s${(id + k) % 6}` })),
  }));
}

export type Source = { name: string; rows: object[]; open(ctx: Context): unknown };

/** The same rows in each format, as far as it can hold them. `place` may put a file elsewhere. */
export async function wideSources(
  ctx: Context,
  place = async (file: Blob, _name: string): Promise<unknown> => file,
): Promise<Source[]> {
  const rows = rowsOf(120);
  const flat = rows.map((row) => Object.fromEntries(FLAT.map((name) => [name, row[name]])));
  const plain = rows.map(({ big, at, ...rest }) => ({ ...rest, at: at && +at }));
  const save = async (method, data, options = {}) =>
    place((await saved((to) => ctx.parallelize(data, 3)[method](to, options))).blob, method);
  const csv = await save('saveAsCsv', flat);
  const json = await save('saveAsJson', plain);
  const parquet = await save('saveAsParquet', rows, { rowGroupSize: 16 });
  const avro = await save('saveAsAvro', rows);
  const schema = { id: 'number', n: 'number', m: 'number', at: 'date', big: 'bigint', flag: 'boolean' } as const;
  return [
    { name: 'csv', rows: flat, open: (on) => on.csv(csv, { schema, partitions: 3 }) },
    {
      name: 'inferred csv',
      rows: flat,
      open: (on) => on.csv(csv, { infer: true, schema: { big: 'bigint' }, partitions: 2 }),
    },
    { name: 'json', rows: plain, open: (on) => on.json(json, 3) },
    { name: 'parquet', rows, open: (on) => on.parquet(parquet, 3) },
    { name: 'avro', rows, open: (on) => on.avro(avro, 2) },
  ];
}

/** F stands for a field that holds a number, if the row has it. */
const MAPS = [
  '(r) => r',
  '(r) => ({ ...r, F: (r.F ?? 0) + 1 })',
  '({ F, ...rest }) => ({ ...rest, m: F })',
  '({ id, n: F, at, user }) => ({ id, n: F, at, user })',
  '(r) => { const same = r, { user } = same; return { id: same.id, F: user?.home?.zip, text: user?.name, items: r.items }; }',
  '(r) => ({ ...r, n: r[r.kind] })',
  '(r) => ({ id: r.id, n: r[column], at: r.at })',
  '(r) => ({ ...r, m: weight(r) })',
  '(r) => ({ ...r, n: "spare" in r ? 1 : 2 })',
  '(r) => ({ id: r.id, n: Object.keys(r).length })',
  '(r) => { r.F = r.id % 5; delete r.text; return r; }',
  '(r) => ({ ...r, n: r.at > 0 ? new Date(r.at).getUTCMonth() : -1 })',
  '(r) => ({ ...r, n: r.at?.getUTCFullYear?.() })',
  '(r) => ({ ...r, F: (r.items ?? []).filter((item) => item.qty > 1).reduce((sum, item) => sum + item.qty, 0) })',
  '(r) => { calls.add(1); return { ...r, flag: r.F > 2 }; }',
  'async (r) => ({ ...r, text: r.text?.slice(0, 4) })',
  'function (r) { return Object.assign({}, arguments[0], { F: r.text?.length }); }',
];
const FILTERS = [
  '(r) => r.F > 1',
  '(r) => r.id >= 40 && r.id < 100',
  '({ id, m }) => m < 2 && id > 17',
  '(r) => r.kind === "m" || !r.flag',
  '(r) => r.at < cutoff',
  '(r) => r.at && r.at >= new Date("1970-06-01")',
  '(r) => r.user?.age % 2 !== 1',
  '(r) => (calls.add(1), r.id > 60)',
  '(r) => { r.n = 3; return r.id < 90; }',
];
const FLAT_MAPS = [
  '(r) => (r.items ?? [{}]).map((item) => ({ id: r.id, n: item.qty, text: item.sku, at: r.at }))',
  '(r) => (r.flag ? [{ ...r }, { ...r, id: r.F }] : [])',
  'function* ({ user, ...rest }) { if (user) yield { ...rest, ...user }; }',
];
const KEYS = ['(r) => r.id % 23', '(r) => r.F', '(r) => [r.kind, r.id % 9]', '(r) => r.text', '(r) => r.at'];
const MERGES = [
  '([, [a, b]]) => ({ ...a, ...b })',
  '([key, [a, b]]) => ({ id: a?.id, n: b?.F, text: String(key), at: b?.at, user: a?.user })',
  '(pair) => ({ ...pair[1][0], m: pair[1][1] === undefined ? -1 : pair[1][1].n })',
];
const GROUPS = [
  '([, rows]) => ({ id: rows.length, n: rows.reduce((sum, r) => sum + (r.F | 0), 0) })',
  '([, rows]) => ({ id: Math.max(...rows.map((r) => r.id | 0)), m: rows.filter((r) => r.flag).length })',
];
const REDUCERS = ['(a, b) => (b.F > a.F ? b : a)', '(a, b) => { a.n = (a.n | 0) + (b.n | 0); return a; }'];
const ENDS = [
  '(r) => r',
  '(r) => r.F',
  '({ text, at }) => [text, at]',
  '(r) => r.user?.home',
  '(r) => r.at - 0',
  '(r) => [r.big, r.flag, r.items?.length]',
  '(r) => r.items?.[0]?.sku',
  '() => 1',
];
const LEVELS = ['MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_AND_DISK', 'DISK_ONLY'];

const text = (value) =>
  JSON.stringify([value], function (name, part) {
    const given = this[name];
    if (given instanceof Date) return `date ${+given}`;
    return part === undefined || typeof part === 'bigint' || Number.isNaN(part) ? `${typeof part} ${part}` : part;
  });
const groupsOf = (rows, key) => {
  const groups = new Map();
  for (const row of rows) groups.set(text(key(row)), [key(row), [...(groups.get(text(key(row)))?.[1] ?? []), row]]);
  return groups;
};

/** Runs one pipeline, and fails unless each of its jobs agrees with the model. Gives all that a user could have seen. */
export async function checkWidePipeline(ctx: Context, sources: Source[], seed: number) {
  const random = seededRandom(seed, 0);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const story: string[] = [];
  const calls = ctx.accumulator(0);
  const weight = (r) => (r.n ?? 0) * 2 + (r.user?.age ?? 0);
  const outer = { column: pick(['id', 'm']), cutoff: new Date('1971-01-01'), weight };
  /** A callback for the engine, and its twin for the model. */
  const callback = (forms) => {
    const source = pick(forms).replaceAll(/\bF\b/g, pick(['n', 'm']));
    story.push(source);
    const make = (counter, code) =>
      Compile(
        'capture',
        'calls',
        ...Object.keys(outer),
        `return capture(() => [calls, ${Object.keys(outer)}], ${code})`,
      )(capture, counter, ...Object.values(outer));
    return [make(calls, source), make({ add() {} }, source.replace(/^async /, ''))];
  };
  const made = [];
  const open = () => {
    const { name, rows, open } = pick(sources);
    story.push(name);
    return { data: open(ctx), rows, ordered: true };
  };
  const same = (operator) => (input) => ({ ...input, data: operator(input.data) });
  const byRow =
    (method, forms) =>
    ({ data, rows, ordered }) => {
      const [fn, model] = callback(forms);
      return {
        data: data[method](fn, { concurrency: pick([undefined, undefined, undefined, 3]) }),
        rows: rows[method]((row) => (method === 'flatMap' ? [...model(row)] : model(row))),
        ordered,
      };
    };
  const STEPS = {
    map: byRow('map', MAPS),
    mapAgain: byRow('map', MAPS),
    filter: byRow('filter', FILTERS),
    filterAgain: byRow('filter', FILTERS),
    flatMap: byRow('flatMap', FLAT_MAPS),
    cache: same((data) => (data.storageLevel === 'NONE' ? data.persist(pick(LEVELS)) : data)),
    checkpoint: same((data) => data.checkpoint()),
    coalesce: same((data) => data.coalesce(2)),
    glom: same((data) => data.glom().flatMap((rows) => rows)),
    mapPartitions: same((data) =>
      data.mapPartitions(Compile('return async function* (rows) { for await (const r of rows) yield r; }')()),
    ),
    mapBatches: same((data) => data.mapBatches((rows) => rows.slice(), { size: 7 })),
    repartition: ({ data, rows }) => ({ data: data.repartition(3), rows, ordered: false }),
    zipWithIndex: (input) =>
      input.ordered
        ? {
            ...input,
            data: input.data.zipWithIndex().map(([r, n]) => ({ ...r, n })),
            rows: input.rows.map((r, n) => ({ ...r, n })),
          }
        : input,
    sortBy: (input) => ({
      ...input,
      data: input.data.sortBy((r) => -(r.n | 0), 3),
      rows: input.rows.toSorted((a, b) => (b.n | 0) - (a.n | 0)),
    }),
    union({ data, rows }, other) {
      return { data: data.union(other.data), rows: [...rows, ...other.rows], ordered: false };
    },
    groupBy({ data, rows }) {
      const [[key, keyModel], [fn, model]] = [callback(KEYS), callback(GROUPS)];
      return {
        data: data.groupBy(key).map(fn),
        rows: [...groupsOf(rows, keyModel).values()].map(model),
        ordered: false,
      };
    },
    reduceByKey(input) {
      if (!input.ordered) return input;
      const [[key, keyModel], [fn, model]] = [
        callback(KEYS),
        callback(input.rows.every((r) => r.n >= 0 && r.m >= 0) ? REDUCERS : REDUCERS.slice(1)),
      ];
      const rows = [...groupsOf(input.rows, keyModel).values()].map(([, group]) => group.reduce(model));
      return { data: input.data.keyBy(key).reduceByKey(fn).values(), rows, ordered: false };
    },
    aggregateByKey({ data, rows }) {
      const [key, keyModel] = callback(KEYS);
      const add = (total, r) => ({ id: total.id + 1, n: total.n + (r.n | 0) });
      const totals = data
        .keyBy(key)
        .aggregateByKey({ id: 0, n: 0 }, add, (a, b) => ({ id: a.id + b.id, n: a.n + b.n }));
      return {
        data: totals.values(),
        rows: [...groupsOf(rows, keyModel).values()].map(([, group]) => group.reduce(add, { id: 0, n: 0 })),
        ordered: false,
      };
    },
    join(input, other) {
      const [[key, keyModel], [fn, model]] = [callback(KEYS), callback(MERGES)];
      const [method, strategy] = [
        pick(['join', 'leftOuterJoin']),
        pick([undefined, undefined, 'hash', 'broadcast', 'sortMerge']),
      ];
      story.push(`${method} ${strategy}`);
      const right = groupsOf(other.rows, keyModel);
      const matches = (row) => right.get(text(keyModel(row)))?.[1] ?? (method === 'join' ? [] : [undefined]);
      const rows = input.rows.flatMap((a) => matches(a).map((b) => model([keyModel(a), [a, b]])));
      return rows.length > 1500
        ? input
        : { data: input.data.keyBy(key)[method](other.data.keyBy(key), { strategy }).map(fn), rows, ordered: false };
    },
    subtractByKey(input, other) {
      const [key, keyModel] = callback(KEYS);
      const right = groupsOf(
        other.rows.filter((r) => r.id < 5),
        keyModel,
      );
      const data = input.data
        .keyBy(key)
        .subtractByKey(other.data.filter((r) => r.id < 5).keyBy(key))
        .values();
      return { data, rows: input.rows.filter((row) => !right.has(text(keyModel(row)))), ordered: false };
    },
  };

  made.push(open());
  const names = Object.keys(STEPS);
  for (const name of [pick(names), names[seed % names.length], pick([...names, 'join', 'cache']), pick(names)].slice(
    0,
    2 + (seed % 3),
  )) {
    story.push(name);
    // Each row apart, as rows from a file or a shuffle are.
    const copy = (input) => ({ ...input, rows: input.rows.map((row) => structuredClone(row)) });
    const other = STEPS[name].length > 1 && copy(random() < 0.4 ? pick(made) : open());
    made.push(STEPS[name](copy(made.at(-1)), other));
  }
  const seen = [];
  for (const { data, rows, ordered } of [made.at(-1), made.at(-1), pick(made), made.at(-1)]) {
    const [end, model] = callback(ENDS);
    const arranged = (found) => (ordered ? found.map(text) : found.map(text).sort());
    const counts = random() < 0.2;
    const found = await (counts ? data.count() : data.map(end).collect().then(arranged)).catch(
      (error) => `${error.stack}`,
    );
    const wanted = counts ? rows.length : arranged(rows.map(model));
    if (text(found) !== text(wanted)) expect(found, `seed ${seed}:\n${story.join('\n')}\n`).toEqual(wanted);
    seen.push(calls.value);
  }
  for (const { data } of made) data.unpersist();
  return { story, calls: seen };
}
