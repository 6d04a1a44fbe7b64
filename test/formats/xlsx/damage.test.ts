import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MillraceError } from '../../../src/errors.js';
import { Cells, Kind } from '../../../src/formats/xlsx/cells.js';
import { SharedStrings } from '../../../src/formats/xlsx/shared-strings.js';
import { Xml } from '../../../src/formats/xlsx/xml.js';
import { concat } from '../../../src/io/concat.js';
import { failure, latin1, utf8, utf16 } from '../text-harness.js';
import { grid, partsOf, readBook, workbook, zip } from './workbooks.js';

const PARTS = partsOf({
  rows: grid([
    ['a', 'b', 'c', 'd'],
    ...Array.from({ length: 6 }, (_, i) => [
      `<c t="s"><v>${i % 2}</v></c>`,
      `<c s="${1 + (i % 2)}"><f>x</f><v>4532${i}.5</v></c>`,
      `x&${i}`,
      '<c t="d"><v>2024-01-31</v></c>',
    ]),
  ]),
  strings: ['<t>one</t>', '<r><t>t_x0077_o</t></r>'],
  formats: [22, '[h]:mm'],
  after: '<mergeCells><mergeCell ref="C2:D3"/></mergeCells>',
});
const edits = (bytes: fc.Arbitrary<number>) => fc.array(fc.tuple(fc.nat(), bytes), { minLength: 1, maxLength: 3 });
const outcomeOf = (...args: Parameters<typeof readBook>) =>
  readBook(...args).then(
    ({ rows }) => rows,
    (error) => error,
  );

test('a damaged archive gives the same rows, or an error', async () => {
  const books = [{}, { stored: true }, { zip64: true, descriptors: true }].map((packing) => zip(PARTS, packing));
  const { rows } = await readBook(books[0]);
  const property = fc.asyncProperty(
    fc.constantFrom(...books),
    edits(fc.nat(255)),
    fc.nat(20),
    async (book, changes, cut) => {
      const bytes = book.slice(0, cut === 0 ? changes[0][0] % book.length : undefined);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      const outcome = await outcomeOf(bytes);
      if (!(outcome instanceof MillraceError)) expect(outcome).toEqual(rows);
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 150 });
});

test('damaged XML in a sound archive gives rows, or an error that is not about our own code', async () => {
  const byte = fc.oneof(fc.constantFrom(...utf8('<>/"=&!?9-E Z')), fc.nat(255));
  const options = fc.constantFrom(
    {},
    { mergedCells: 'fill', skipFooter: 1 },
    { schema: { b: 'string', d: 'date' }, timeZone: 'Asia/Tokyo' },
  );
  const names = fc.constantFrom(...Object.keys(PARTS), ...Array(5).fill('xl/sheets/0.xml'));
  const property = fc.asyncProperty(names, edits(byte), options, async (name, changes, given) => {
    const bytes = utf8(PARTS[name]);
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    const outcome = await outcomeOf(zip({ ...PARTS, [name]: bytes }, { stored: true }), given);
    if (!Array.isArray(outcome)) expect(outcome).toBeInstanceOf(MillraceError);
    expect(outcome.cause).not.toBeInstanceOf(TypeError);
  });
  await fc.assert(property, { seed: 15, numRuns: 250 });
});

const compound = (stream: string) =>
  concat([latin1('\xd0\xcf\x11\xe0'), new Uint8Array(26), Uint8Array.of(9), new Uint8Array(481), utf16(stream, true)]);

test.each([
  [/\(\.xls\)/, compound('Workbook')],
  [/an encrypted workbook/, compound('EncryptedPackage')],
  [/\(\.xlsb\)/, zip({ 'xl/workbook.bin': '' })],
  [/\(\.ods\)/, zip({ mimetype: '', 'content.xml': '' })],
  [/but a zip archive/, zip({ 'a.xlsx': '' })],
  [/a web page/, '<html><table>'],
  [/try csv\(\)/, 'a,b\n1,2\n'],
  [/It is empty/, ''],
  [/DOCTYPE/, zip({ ...PARTS, 'xl/strings.xml': '<!DOCTYPE s [<!ENTITY a "b">]><sst/>' })],
  [/shared string 1, which is missing/, zip({ ...PARTS, 'xl/strings.xml': '<sst><si><t>a</t></si></sst>' })],
  [/is cut short/, zip({ ...PARTS, 'xl/sheets/0.xml': PARTS['xl/sheets/0.xml'].split('<row r="4"')[0] })],
])('refuses by name: %s', async (message, content) => {
  expect((await failure(readBook(content))).message).toMatch(message);
});

test('too much expansion is refused before any is unpacked, and a lie about it as it shows', async () => {
  const claiming = (size: number) =>
    zip(PARTS, { zip64: true, claim: (name, own) => (name.includes('sheets/') ? size : own) });
  expect(await failure(readBook(claiming(2 ** 33)))).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('250 times'),
  });
  expect((await failure(readBook(claiming(100)))).message).toMatch(/longer than it says|fails its checksum/);
});

test('rows, columns and texts have limits', async () => {
  for (const rows of [
    '<row r="99999999"/>',
    '<row><c r="XFE1"/></row>',
    `<row><c t="str"><v>${'x'.repeat(17 << 20)}</v></c></row>`,
  ]) {
    expect((await failure(readBook(workbook({ rows }, { stored: true })))).code).toBe('LIMIT_EXCEEDED');
  }
});

test('a few cells that stand for millions of nulls are refused before any is made', async () => {
  const book = workbook({
    rows: `<row><c><v>1</v></c><c r="XFD1"><v>1</v></c></row>${'<row><c><v>1</v></c></row>'.repeat(5000)}`,
  });
  expect((await failure(readBook(book, { header: false }))).message).toMatch(/millions of nulls.*`range`/);
  expect((await readBook(book, { header: false, range: 'A:B' })).rows).toHaveLength(5001);
});

test('strings that do not fit in memory are picked out again', async () => {
  const texts = Array.from({ length: 900 }, (_, i) => (i % 50 ? `${i}`.repeat(i % 17) + i : ''));
  let passes = 0;
  async function* xml() {
    passes++;
    yield utf8(`<sst>${texts.map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`);
  }
  const property = fc.asyncProperty(
    fc.array(fc.array(fc.nat(899), { size: 'large' }), { maxLength: 4 }),
    async (batches) => {
      const strings = new SharedStrings(() => new Xml('strings', xml()), 4096);
      for (const indexes of batches) {
        const cells = new Cells();
        for (const [row, index] of indexes.entries()) {
          cells.add(0, Kind.Shared, 0, index);
          cells.endRow(row);
        }
        await strings.meet(cells);
        for (let row = 0, ready = 0; row < indexes.length; row++) {
          if (row === ready) ready = await strings.prepare(cells, row);
          expect(cells.kinds[row] === Kind.Empty ? '' : strings.at(indexes[row])).toBe(texts[indexes[row]]);
        }
      }
    },
  );
  await fc.assert(property, { seed: 15, numRuns: 12 });
  expect(passes).toBeGreaterThan(20);
});
