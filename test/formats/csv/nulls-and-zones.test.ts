import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reader } from '../../../src/formats/csv/index.js';
import { failure, read } from '../text-harness.js';
import { openCsv } from './csv-harness.js';

/** The rows as the kernel, the cursor and a reader of columns all give them. */
async function rowsOf(files: Record<string, string>, options) {
  const { rows } = await (await openCsv(files, options, {})).rows('all');
  expect((await (await openCsv(files, options, { plain: true })).rows('all')).rows).toEqual(rows);
  expect((await (await openCsv(files, options, {})).columns()).rows).toEqual(rows);
  return rows;
}

test('nullStrings makes null of texts that have no quotes', async () => {
  const files = { a: 'k,v\n1,NA\n2,"NA"\n3,\n4,""\n5,—\n6, NA\n' };
  const valuesOf = async (options) => (await rowsOf(files, options)).map(({ v }) => v);
  expect(await valuesOf({ nullValues: ['NA'] })).toEqual(['NA', 'NA', '', '', '—', ' NA']);
  expect(await valuesOf({ nullValues: ['NA', '—'], nullStrings: true })).toEqual([null, 'NA', '', '', null, ' NA']);
  expect(await valuesOf({ nullValues: ['NA', ''], nullStrings: true, trim: true })).toEqual([
    null,
    'NA',
    null,
    '',
    '—',
    null,
  ]);
});

test('missing gives the columns of all files, in the order in which they appear', async () => {
  const files = { a: 'id,s\n1,x\n2\n', empty: '', b: 'day;ID;t\n2024-01-31;3;y\n', c: 'big,flag\n7,true\n' };
  const none = { id: null, s: null, day: null, t: null, big: null, flag: null };
  const rows = await rowsOf(files, { missing: 'null', infer: true, schema: { big: 'bigint' } });
  expect(rows).toEqual([
    { ...none, id: 1, s: 'x' },
    { ...none, id: 2 },
    { ...none, id: 3, day: new Date('2024-01-31'), t: 'y' },
    { ...none, big: 7n, flag: true },
  ]);
  expect(Object.keys(rows[3])).toEqual(Object.keys(none));
  expect(await rowsOf(files, { missing: 'null', columns: ['t'] })).toEqual([null, null, 'y', null].map((t) => ({ t })));
  expect((await failure(read(reader, files, { missing: 'null', columns: ['typo'] }))).message).toContain(
    'no column "typo"',
  );
  expect(await rowsOf({ a: '1\n2,3\n' }, { missing: 'null', header: false })).toEqual([
    { _c0: '1', _c1: null },
    { _c0: '2', _c1: '3' },
  ]);
});

test('blank lines are kept as nulls, even where a file has nothing else', async () => {
  expect(await rowsOf({ a: '\n\n', b: '\nx\n' }, { header: ['v'], blankRows: 'keep' })).toEqual(
    [null, null, null, 'x'].map((v) => ({ v })),
  );
});

test('timeZone is for times that name no zone', async () => {
  const cases = {
    '2024-07-01 12:00:00': '2024-07-01T10:00:00Z',
    '2024-01-01T12:00:00.250': '2024-01-01T11:00:00.250Z',
    '15 Mar 2024 1:00 PM': '2024-03-15T12:00:00Z',
    '31.01.1960 12:00': '1960-01-31T11:00:00Z',
    // The clocks skipped the first, and showed the second twice.
    '2024-03-31 02:30': '2024-03-31T01:30:00Z',
    '2024-10-27 02:30': '2024-10-27T00:30:00Z',
    '2024-07-01T12:00:00Z': '2024-07-01T12:00:00Z',
    '2024-07-01 12:00 UTC': '2024-07-01T12:00:00Z',
    '2024-07-01 12:00-05': '2024-07-01T17:00:00Z',
    '1880-01-01 00:53:28+00:53:28': '1880-01-01T00:00:00Z',
    '2024-07-01': '2024-07-01T00:00:00Z',
  };
  const rows = await rowsOf(
    { a: `at\n${Object.keys(cases).join('\n')}` },
    { schema: { at: 'date' }, timeZone: 'Europe/Berlin' },
  );
  expect(rows).toEqual(Object.values(cases).map((text) => ({ at: new Date(text) })));
});

test.each(['America/New_York', 'Australia/Lord_Howe', 'Pacific/Apia', 'Africa/Monrovia'])(
  'a time in %s is the first instant at which its clocks showed that',
  async (timeZone) => {
    const shown = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
    const changes = ['2024-03-10', '2024-11-03', '2024-04-06', '2024-10-05', '2011-12-30', '1972-01-07'].map(
      Date.parse,
    );
    const near = fc.tuple(fc.constantFrom(...changes), fc.nat(86_400)).map(([day, second]) => day + second * 1000);
    const times = fc.sample(near, { seed: 24, numRuns: 400 });
    const rows = await rowsOf(
      { a: `at\n${times.map((time) => shown.format(time)).join('\n')}` },
      { infer: true, timeZone },
    );
    expect(rows.map(({ at }) => shown.format(at))).toEqual(times.map((time) => shown.format(time)));
    expect(rows.filter(({ at }, index) => +at > times[index])).toEqual([]);
  },
);
