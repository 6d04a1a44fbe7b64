import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DateView } from '../../../src/codec/date-view.js';
import { reader } from '../../../src/formats/csv/index.js';
import { dateForm, fieldNeed, type Need, parts } from '../../../src/schema/need.js';
import { awkwardFiles, NAMES } from './awkward-files.js';
import { openCsv, outcome } from './csv-harness.js';

const fieldNeeds = fc.constantFrom<Need>('none', 'none', 'nullness', 'truth', 'number', 'getters', 'all');
const needs = fc.oneof(
  {
    weight: 9,
    arbitrary: fc.tuple(...NAMES.map(() => fieldNeeds)).map((all) => parts(all.map((need, at) => [NAMES[at], need]))),
  },
  { weight: 1, arbitrary: fc.constantFrom<Need>('none', 'all') },
);

const shown = (value) => (value instanceof DateView ? { view: value.getTime() } : value);

function project(row, need: Need) {
  const kept = Object.entries(row).filter(([name]) => fieldNeed(need, name) !== 'none');
  return kept.map(([name, value]) => {
    const form = value instanceof Date ? dateForm(fieldNeed(need, name)) : 'date';
    return [name, form === 'date' ? value : form === 'view' ? { view: +value } : +value];
  });
}

/** The model is the cursor's whole read, with no kernel. */
const model = (files, options, setting) =>
  outcome(setting, async () => (await openCsv(files, options, { ...setting, plain: true })).rows('all'));

test('any demand gives the projection of the whole read, with its errors and counts, and so does the next', async () => {
  const property = fc.asyncProperty(awkwardFiles, needs, needs, fc.boolean(), async (given, first, second, plain) => {
    const { files, options, setting } = given;
    const whole = await model(files, options, setting);
    const csv = openCsv(files, options, { ...setting, plain }, first);
    for (const need of [first, second]) {
      const { rows, ...rest } = await outcome(setting, async () => (await csv).rows(need));
      expect({
        ...rest,
        rows: rows?.map((row) => Object.entries(row).map(([name, value]) => [name, shown(value)])),
      }).toEqual({ ...whole, rows: whole.rows?.map((row) => project(row, need)) });
    }
  });
  await fc.assert(property, { seed: 11, numRuns: 150 });
});

test('columns hold the rows, with their errors and counts', async () => {
  const property = fc.asyncProperty(awkwardFiles, async ({ files, options, setting }) => {
    const columns = await outcome(setting, async () => (await openCsv(files, options, setting)).columns());
    const { chunks, ...rest } = columns;
    expect(rest).toEqual(await model(files, options, setting));
  });
  await fc.assert(property, { seed: 12, numRuns: 150 });
});

test('windows that are decoded only when they must be give the same rows, and still refuse bad UTF-8', async () => {
  const odd = ['é,1e3,15 Mar 2024', '"a" ,1,2024-01-01', 'b,oops,', '"c\n""",2,', ',,', '😀,3,2024-01-02T03:04Z'];
  const lines = Array.from({ length: 30_000 }, (_, at) =>
    at % 4999 ? `${at > 22_000 ? at : at % 7},${at / 4},2024-02-1${at % 10}` : odd[(at / 4999) % odd.length],
  );
  const files = { a: `s,n,d\n${lines.join('\n')}` };
  const options = { schema: { n: 'number', d: 'date' }, onError: 'skip' };
  const setting = { partitions: 1, chunk: 300_000 };
  const spelled = ({ rows, counts }) => [rows.map(({ s, n, d }) => `${s} ${n} ${+d}`).join(), counts];
  const whole = spelled(await model(files, options, setting));
  const csv = await openCsv(files, options, setting);
  for (const read of [await csv.rows('all'), await csv.columns()]) expect(spelled(read)).toEqual(whole);

  const { location } = csv.splits()[0].ranges[0].file;
  location[location.lastIndexOf(10, 300_000) + 1] = 0xff;
  await expect(csv.rows('none')).rejects.toThrow('not valid UTF-8');
  await expect(csv.columns()).rejects.toThrow('not valid UTF-8');
});

test('texts stay right as a dictionary is taken up and runs out of room, in any number of columns', async () => {
  const texts = {
    few: (at) =>
      ['a', '', 'é😀', 'say "x"', `${'long '.repeat(9)}1`, `${'long '.repeat(9)}2`, '__proto__', '7'][at % 8],
    unique: (at) => `u${at}`,
    late: (at) => `k${at < 3000 ? at % 3 : at}`,
    large: (at) => `${at >> 4}`.padEnd(200, '.'),
  };
  const expected = Array.from({ length: 9000 }, (_, at) =>
    Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, text(at)])),
  );
  // A space after the closing quote leaves some rows to the cursor.
  const lines = expected.map((row, at) =>
    Object.values(row).map((text) => `"${text.replaceAll('"', '""')}"${at % 501 ? '' : ' '}`),
  );
  const header = Object.keys(texts).join();
  const files = { a: [header, ...lines.slice(0, 2000)].join('\n'), b: [header, ...lines.slice(2000)].join('\n') };
  const csv = await openCsv(files, {}, { partitions: 1, memory: 2 ** 22 });
  expect(JSON.stringify((await csv.rows('all')).rows)).toBe(JSON.stringify(expected));
  const { rows, chunks } = await csv.columns();
  expect(JSON.stringify(rows)).toBe(JSON.stringify(expected));
  expect(chunks.at(-1)).toEqual(['codes', 'string', 'string', 'string']);

  const names = Array.from({ length: 60 }, (_, at) => `c${at}`);
  const wide = await openCsv({ a: `${names}\n${`${names.map((name) => `${name}!`)}\n`.repeat(9)}` }, {}, {});
  const row = Object.fromEntries(names.map((name) => [name, `${name}!`]));
  for (const read of [await wide.rows('all'), await wide.columns()]) expect(read.rows).toEqual(Array(9).fill(row));
});

test('rows with a bigint beyond 64 bits come as objects, and columns go on after them', async () => {
  const values = Array.from({ length: 3000 }, (_, at) => (at === 5 ? 2n ** 63n : -(2n ** 63n) + BigInt(at)));
  const csv = await openCsv({ a: `n\n${values.join('\n')}` }, { schema: { n: 'bigint' } }, {});
  const { rows, chunks } = await csv.columns();
  expect(rows.map(({ n }) => n)).toEqual(values);
  expect(chunks).toEqual([['bigint'], 'objects', ['bigint']]);
});

test('infer surveys a column once, when a job first needs it', async () => {
  const csv = await openCsv({ a: 'n,d,s\n1,2024-01-02,x\n' }, { infer: true }, { partitions: 1 }, 'none');
  const only = (...names: string[]) => parts(names.map((name) => [name, 'all']));
  expect((await csv.rows('none')).rows).toEqual([{}]);
  await expect(reader.read(csv.splits()[0], csv.env)[Symbol.asyncIterator]().next()).rejects.toThrow(
    '"n" is read before',
  );
  expect((await csv.rows(only('n', 'absent'))).rows).toEqual([{ n: 1 }]);
  const splits = csv.splits();
  expect(Object.fromEntries(reader.fields(splits))).toEqual({ n: 'number', d: 'unknown', s: 'unknown' });
  expect(await reader.refine(splits, { ...csv.env, need: only('n') })).toBe(splits);
  expect((await csv.rows('all')).rows).toEqual([{ n: 1, d: new Date('2024-01-02'), s: 'x' }]);
  expect(csv.surveyed).toEqual([['n'], ['d', 's']]);
});

test('a declared type is checked in a column that is not built', async () => {
  for (const type of ['number', 'bigint', 'boolean', 'date']) {
    const csv = await openCsv({ a: 'k,v\na,\nb,oops\n' }, { schema: { v: type } }, {});
    await expect(csv.rows('none')).rejects.toThrow(/line 3: "oops" in column "v"/);
  }
});
