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
  const lines = [texts.map((_, at) => `c${at}`), texts.map(() => usual), texts];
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
