import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MillraceError } from '../../../src/errors.js';
import { reader } from '../../../src/formats/csv/index.js';
import { gzip, read, utf8 } from '../text-harness.js';

const lines = (line: (at: number) => string) => Array.from({ length: 12 }, (_, at) => line(at)).join('');

const VALID = [
  [
    `id,note,at\r\n${lines((at) => `${at},"é ""${at}"",\nx",2024-01-1${at % 10} 12:00\r\n`)}`,
    { timeZone: 'Asia/Tokyo' },
  ],
  [`Report\n\nid;note;at\n${lines((at) => `${at},5;😀;3${at % 2}.01.2024\n`)}Total\n`, { skipFooter: 1 }],
  [`id,note,at\n${lines((at) => `${at},"5\\" \\\\",2024-01-31\n`)}`, {}],
  [`id\tnote\tat\n${lines((at) => `${at}\ta\\\nb\\t\t\\N\n`)}`, { escape: '\\' }],
  [`# note\nid~|~note~|~at\n${lines((at) => `${at}~|~"~|~"~|~\n`)}`, { delimiter: '~|~', comment: '#' }],
] as const;

const byte = fc.oneof(fc.nat(255), fc.constantFrom(...utf8('"\\,;\t\r\n#~|\0 ')));
const harm = fc.record({
  at: fc.nat(1000),
  removed: fc.constantFrom(0, 1, 1, 9, 1000),
  added: fc.array(byte, { maxLength: 3 }),
});
const choices = fc.record({
  onError: fc.constantFrom('fail', 'skip'),
  missing: fc.constantFrom('fail', 'null'),
  blankRows: fc.constantFrom(undefined, 'keep'),
  header: fc.constantFrom(undefined, undefined, undefined, false),
  infer: fc.boolean(),
  schema: fc.constantFrom(undefined, { id: 'number', at: 'date' }),
});

test('a damaged file ends in rows or a MillraceError, and is read a bounded number of times', async () => {
  const files = await Promise.all(VALID.map(async ([text]) => [utf8(text), await gzip(text)]));
  const outcomes = { rows: 0, refused: 0 };
  const property = fc.asyncProperty(
    fc.nat(VALID.length - 1),
    fc.constantFrom(0, 0, 0, 0, 0, 1),
    fc.array(harm, { minLength: 1, maxLength: 4 }),
    choices,
    fc.constantFrom(1, 4),
    async (which, packed, harms, more, partitions) => {
      const bytes = [...files[which][packed]];
      for (const { at, removed, added } of harms) bytes.splice(at % (bytes.length + 1), removed, ...added);
      const result = await read(reader, Uint8Array.from(bytes), { ...VALID[which][1], ...more }, { partitions }).catch(
        (error) => error,
      );
      if (result instanceof Error) expect(result).toBeInstanceOf(MillraceError);
      expect(result.bytesRead).toBeLessThan(100 * (bytes.length + 1));
      outcomes[result instanceof Error ? 'refused' : 'rows']++;
    },
  );
  await fc.assert(property, { seed: 25, numRuns: 400 });
  expect(Math.min(outcomes.rows, outcomes.refused)).toBeGreaterThan(50);
});
