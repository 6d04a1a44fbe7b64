import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyValue } from '../../src/codec/copy.js';
import { DATE_GETTERS, DateView } from '../../src/codec/date-view.js';
import { decodeRows, encodeRows } from '../../src/codec/rows.js';

const times = fc.oneof(fc.integer({ min: -4e12, max: 4e12 }), fc.integer({ min: -8.64e15, max: 8.64e15 }));

test('a view answers as the date does', () => {
  const agrees = (time) => {
    for (const name of [...DATE_GETTERS, 'valueOf'])
      expect(new DateView(time)[name](), name).toBe(new Date(time)[name]());
  };
  fc.assert(fc.property(times, agrees), {
    seed: 1,
    numRuns: 1000,
    examples: [[0], [-1], [951_782_400_000], [-8.64e15]],
  });
});

test('a view is stored and copied as a date', () => {
  const rows = Array.from({ length: 200 }, (_, day) => ({ at: new DateView(day), all: [new DateView(-day - 1)] }));
  const dates = rows.map((_, day) => ({ at: new Date(day), all: [new Date(-day - 1)] }));
  expect(decodeRows(encodeRows(rows, []), [])).toStrictEqual(dates);
  expect(copyValue(rows, [])).toStrictEqual(dates);
});
