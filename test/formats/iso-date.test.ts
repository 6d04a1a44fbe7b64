import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ISO_DATE_BYTES, putIsoDate } from '../../src/formats/text/iso-date.js';

const bytes = new Uint8Array(ISO_DATE_BYTES);

function written(time: number): string | undefined {
  return putIsoDate(new DataView(bytes.buffer), 0, time) < 0 ? undefined : String.fromCharCode(...bytes);
}

test('a date is written as toISOString writes it, or not at all', () => {
  const [first, last] = [Date.parse('0000-03-01'), Date.parse('9999-12-31T23:59:59.999Z')];
  const leaps = [1900, 2000, 2023, 2024].flatMap((year) =>
    Array.from({ length: 400 }, (_, day) => Date.UTC(year, 0, day)),
  );
  const times = [
    first,
    last,
    -1,
    0,
    ...leaps,
    ...fc.sample(fc.integer({ min: first, max: last }), { seed: 1, numRuns: 3000 }),
  ];
  expect(times.map(written)).toEqual(times.map((time) => new Date(time).toISOString()));
  expect([first - 1, last + 1, Number.NaN].map(written)).toEqual([undefined, undefined, undefined]);
});
