import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rejection, suiteContext } from '../../support/contexts.js';
import { suiteDirectory } from '../../support/processes.js';
import { optionsIn } from './advice.js';

const ctx = suiteContext({ warnings: 'throw' });
const directory = suiteDirectory();
const at = (name: string) => join(directory, name);
const singleFile = true;

test.each([
  ['a.tsv', undefined],
  ['b.txt', '\t'],
  ['c.csv', ';'],
  ['d.json', '|'],
  ['e', ':'],
])('what is saved as %s with the delimiter %j is read back', async (name, delimiter) => {
  const rows = ['a,b;c|d\te', '"', 'C:\\dir\\"', 'two\r\nlines', '', null].map((note, id) => ({ id: id + 0.5, note }));
  await ctx.parallelize(rows, 2).saveAsCsv(at(name), { singleFile, delimiter });
  const given = delimiter === ':' ? { delimiter } : {};
  expect(await ctx.csv(at(name), { ...given, infer: true, nullStrings: true }).collect()).toEqual(rows);
});

test.each([
  ['a cell', { phone: '+47 22 33' }],
  ['the header', { '@timestamp': 'now' }],
])('a formula in %s is warned of, and the advice saves it as it is', async (name, row) => {
  const rows = ctx.parallelize([row]);
  const { message } = await rejection(rows.saveAsCsv(at(name), { singleFile }));
  const [asItIs, accepted] = optionsIn(message);
  await rows.saveAsCsv(at(name), { singleFile, ...asItIs });
  expect(await ctx.csv(at(name)).collect()).toEqual([row]);
  expect((await rows.saveAsCsv(at(name), { singleFile, overwrite: true, ...accepted })).escapedCells).toBe(1);
});

test.each(['Parquet', 'Avro'] as const)(
  'a copy through %s keeps order, nulls, days and microseconds',
  async (format) => {
    // Avro has no names that start with a digit.
    const header = `name,${format === 'Avro' ? 'later,earlier' : '2024,2023'},day,at\n`;
    const content = `${header}x,1,2,2024-01-31,2024-01-31T12:00:00.123456Z\n,3,4,,2024-01-31T00:00:00.000Z\n"",5,6,,\n`;
    writeFileSync(at(`${format}.csv`), content);
    const source = ctx.csv(at(`${format}.csv`), { infer: true, nullStrings: true, schema: { at: 'string' } });
    await source[`saveAs${format}`](at(format), { schema: { day: 'day', at: 'timestamp-micros' } });
    const copy = format === 'Avro' ? ctx.avro(at(format)) : ctx.parquet(at(format));
    await copy.saveAsCsv(at(`${format}-all.csv`), { singleFile });
    expect(readFileSync(at(`${format}-all.csv`), 'utf8')).toBe(content);
    await copy.filter((row) => row.name === 'none').saveAsCsv(at(`${format}-none.csv`), { singleFile });
    expect(readFileSync(at(`${format}-none.csv`), 'utf8')).toBe(header);
  },
);

test('a column that infer left as text is warned of in each job that reads it, and in no other', async () => {
  writeFileSync(at('na.csv'), 'n,m\n1,2\nNA,3\n');
  const rows = ctx.csv(at('na.csv'), { infer: true });
  expect(await rows.map((row) => row.m).collect()).toEqual([2, 3]);
  for (const _ of [1, 2]) expect((await rejection(rows.collect())).warning.code).toBe('UNTYPED_COLUMN');
});
