import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VALUES } from './awkward-files.js';
import { openCsv } from './csv-harness.js';

const STYLES = [
  { decimal: '.', dateOrder: 'dmy' },
  { decimal: ',', dateOrder: 'mdy' },
];
const sample = (arbitrary, numRuns: number) => fc.sample<string>(arbitrary, { seed: 13, numRuns });

/** Replaces one character in every other text, to come at each check from close by. */
const mangled = (texts: string[]) =>
  texts.map((text, at) => {
    const place = (at >> 1) % (text.length + 1);
    return at % 2
      ? text
      : text.slice(0, place) + ['', '0', '9', ':', '/', '-', '.', 'Z', 'é', ' ', '00'][at % 11] + text.slice(place + 1);
  });

test.each(['number', 'bigint', 'boolean', 'date'])('the kernel reads a %s as the cursor does', async (type) => {
  const texts = mangled(sample(VALUES[type], 1500));
  for (const style of STYLES) {
    // An integer that a number cannot hold is never skipped.
    const kept = texts.filter((text) => type !== 'number' || !/^-?(\d{16}|.*e.{3})/.test(text.replace(/[ ]/g, '')));
    const files = { a: `k|v\n${kept.map((text, at) => `${at}|${text}`).join('\n')}` };
    const options = { ...style, schema: { v: type }, onError: 'skip' };
    const [fast, plain] = await Promise.all(
      [false, true].map(async (plain) => (await openCsv(files, options, { plain })).rows('all')),
    );
    expect(fast.rows.length).toBeGreaterThan(300);
    expect(fast).toEqual(plain);
  }
});

test.each([
  ['number', '1'],
  ['boolean', 'true'],
  ['date', '2024-01-01'],
])('the kernel infers a %s as the cursor does', async (type, usual) => {
  const texts = mangled(sample(VALUES[type], 600));
  // The first row settles what to look for, and the next two are read together.
  const usuals = texts.map(() => usual);
  const lines = [texts.map((_, at) => `c${at}`), usuals, texts, usuals];
  const files = { a: lines.map((cells) => cells.join('|')).join('\n') };
  for (const style of STYLES) {
    const [fast, plain] = await Promise.all(
      [false, true].map(async (plain) => {
        const csv = await openCsv(files, { ...style, delimiter: '|', infer: true }, { plain });
        return csv.splits()[0].table.columns.map((column, at) => [texts[at], column.type]);
      }),
    );
    expect(new Set(fast.map(([, found]) => found))).toEqual(new Set([type, 'string']));
    expect(fast).toEqual(plain);
  }
});

test('short numbers, which are read two at a time, are right beside any other text', async () => {
  const spell = (length: number): string[] =>
    length === 0 ? [''] : spell(length - 1).flatMap((text) => [...'07.-'].map((next) => text + next));
  const full = [
    '12345678',
    '-1234567',
    '1234.567',
    '1.234567',
    '123456.7',
    '-0.00001',
    '123456789',
    `${'x'.repeat(256)}12`,
  ];
  const texts = [...[0, 1, 2, 3, 4].flatMap(spell), ...full];
  // A column for each, since the kernel goes on one by one for a while after a text that it cannot take.
  const rowsOf = async (lines: string[][], options, plain: boolean) => {
    const files = { a: [texts.map((_, at) => `c${at}`), ...lines].join('\n') };
    return (await (await openCsv(files, options, { plain })).rows('all')).rows;
  };
  const usual = texts.map(() => '-2.5');
  for (const lines of [
    [usual, texts, usual],
    [usual, usual, texts],
  ]) {
    expect(await rowsOf(lines, { infer: true }, false)).toEqual(await rowsOf(lines, { infer: true }, true));
  }
  const options = { schema: { v: 'number' }, onError: 'skip' };
  const files = Object.fromEntries(texts.map((text, at) => [at, `k,v\n${at % 2 ? 'a,1.5\n' : ''}b,${text}\nc,-3\n`]));
  const [fast, plain] = await Promise.all(
    [false, true].map(async (plain) => (await openCsv(files, options, { plain })).rows('all')),
  );
  expect(fast).toEqual(plain);
});

test('every day is read right, also once its month is known, and no other is', async () => {
  const days = Array.from({ length: 1600 }, (_, at) => new Date(Date.UTC(1968, 0, at)));
  const schema = { v: 'date' };
  const texts = days.map((day) => day.toISOString().slice(0, 10));
  const { rows } = await (await openCsv({ a: `v\n${texts.join('\n')}` }, { schema }, {})).rows('all');
  expect(rows.map(({ v }) => v)).toEqual(days);
  for (const day of ['02-00', '02-29', '02-30', '04-31', '01-32', '01-0:', '01-1/', '01-/9', '01-:1']) {
    const csv = await openCsv({ a: `v\n1969-${day.slice(0, 2)}-01\n1969-${day}\n` }, { schema }, {});
    await expect(csv.rows('all'), day).rejects.toThrow('line 3');
  }
});

test('long decimals are rounded as Number rounds them, next to ties too', async () => {
  const doubles = sample(fc.tuple(fc.nat(2 ** 30), fc.integer({ min: -12, max: 5 })), 2000).map(
    ([n, power]) => (n + 1 / 3) * 10 ** power,
  );
  // From 2^49 on, doubles are an eighth apart, so each odd sixteenth is a tie.
  const ties = Array.from({ length: 16 }, (_, at) => 625 * at).flatMap((tie) =>
    [0, 1, 624].map((off) => `${2 ** 49}.${String(tie + off).padStart(4, '0')}`),
  );
  const texts = [...doubles.flatMap((value) => [17, 18, 19].map((digits) => value.toPrecision(digits))), ...ties];
  const csv = await openCsv({ a: `v\n${texts.join('\n')}` }, { schema: { v: 'number' } }, {});
  expect((await csv.rows('all')).rows.map(({ v }) => v)).toEqual(texts.map(Number));
});
