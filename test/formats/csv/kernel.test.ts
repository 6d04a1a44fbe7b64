import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Dictionaries } from '../../../src/formats/csv/dictionary.js';
import { rowPath } from '../../../src/formats/csv/fast-loop.js';
import { borrowKernel, returnKernel } from '../../../src/formats/csv/kernel.js';
import { layOut } from '../../../src/formats/csv/layout.js';
import { NO_BYTE } from '../../../src/formats/csv/options.js';
import { CsvScanner } from '../../../src/formats/csv/scanner.js';
import { styleOf } from '../../../src/formats/csv/style.js';
import { utf8 } from '../text-harness.js';

const NAMES = ['x', 'y', 'z'];

/** A scanner of one window, and all that it has given and refused. */
function open(text: string, style, withKernel: boolean) {
  const { columns, ...dialect } = style;
  const header = new Int8Array(utf8(NAMES.join(dialect.delimiter)));
  const head = { dialect, names: NAMES, headerBytes: header, rows: [], nullMarks: [] };
  const options = { columns: columns.map(({ name }) => name), decimal: dialect.mark };
  const table = { columns, firstFile: '', untyped: [] };
  const layout = layOut(styleOf(head, table, options, ''), table, options, 'all');
  const seen: unknown[] = [];
  const bad = { failed: false, add: (at, problem) => seen.push([at, problem.text]) };
  const kernel = withKernel ? borrowKernel() : undefined;
  const fast = kernel && rowPath(Dictionaries.create(kernel), layout, '');
  expect(fast !== undefined).toBe(withKernel);
  const scanner = new CsvScanner(layout, bad, options, false, fast);
  const { length } = utf8(text);
  scanner.show({ text, length, options: {}, bytes: utf8(text + '\0'.repeat(16)).slice() });
  return {
    /** Takes rows up to every `pause`th, and is false at the end. */
    scan: (pause: number) => scanner.scan((row) => (seen.push(row) % pause === 0 ? true : undefined)) === true,
    result() {
      returnKernel(kernel);
      return { seen, at: scanner.at, shift: scanner.shift, blank: scanner.blankRows };
    },
  };
}

const style = fc.record({
  delimiter: fc.constantFrom(',', ',', ';', '~|~', '||', '→'),
  quote: fc.constantFrom(34, 34, 34, NO_BYTE),
  trim: fc.boolean(),
  escape: fc.constantFrom(undefined, undefined, 92),
  bare: fc.boolean(),
  comment: fc.constantFrom(undefined, undefined, '#', 'aa'),
  mark: fc.constantFrom('.', ','),
  columns: fc
    .tuple(fc.shuffledSubarray(NAMES, { minLength: 1 }), fc.subarray(NAMES))
    .map(([names, numeric]) => names.map((name) => ({ name, type: numeric.includes(name) ? 'number' : 'string' }))),
});

const of = (maxLength: number, ...unit: string[]) =>
  fc.string({ unit: fc.constantFrom(...unit), maxLength, size: 'max' });
const digits = fc.oneof(
  fc.stringMatching(/^-?\d{0,9}([.,]\d{0,9})?$/),
  fc.constantFrom('-0', '-0.0', '1e3', '2147483648'),
);
const bare = fc.oneof(digits, digits, of(30, 'a', ' ', 'é', '€', '😀'));
const inQuotes = fc.oneof(digits, of(30, 'a', ',', '""', '\n', '\r\n', 'é', '😀')).map((text) => `"${text}"`);
const tidy = fc.oneof(bare, bare, inQuotes);
const untidy = fc.oneof(
  tidy,
  tidy,
  of(5, '1', '"', ' ', ',', '\r'),
  of(5, '\\', '\\', 'N', '"', '#', '|', '~', 'é'),
  inQuotes.map((text) => ` ${text} `),
);

function file(field) {
  const fields = fc.oneof(
    { weight: 8, arbitrary: fc.tuple(field, field, field) },
    { weight: 1, arbitrary: fc.array(field, { maxLength: 5 }) },
  );
  const odd = fc.constantFrom(NAMES, ['\ufeffx', 'y', 'z'], ['', ' ', ''], ['1', '2', '3', '', '']);
  const record = fc.oneof({ weight: 9, arbitrary: fields }, { weight: 1, arbitrary: odd });
  return fc.array(fc.tuple(record, fc.constantFrom('\n', '\r\n', '\r')), { maxLength: 25, size: 'max' });
}

const textOf = (records, { delimiter }) => `${records.map(([fields, end]) => fields.join(delimiter) + end).join('')}\n`;

function expected(text: string, how) {
  const cursor = open(text, how, false);
  cursor.scan(Infinity);
  return cursor.result();
}

test('the kernel gives the rows and refusals of the cursor, with two scanners taking turns', () => {
  const property = fc.property(file(tidy), file(untidy), style, fc.integer({ min: 1, max: 9 }), (a, b, how, pause) => {
    const texts = [textOf(a, how), textOf(b, how)];
    const scanners = texts.map((text) => open(text, how, true));
    while (scanners.map(({ scan }) => scan(pause)).includes(true));
    expect(scanners.map(({ result }) => result())).toEqual(texts.map((text) => expected(text, how)));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('it does so in windows that it must take in parts, wherever those end', () => {
  const how = {
    delimiter: ',',
    quote: 34,
    trim: false,
    mark: '.',
    columns: NAMES.map((name) => ({ name, type: 'string' })),
  };
  const bodies = ['1,"é""\r\n","😀"\r\n'.repeat(7500), 'a,,\n'.repeat(40_000), `1,${'é'.repeat(70_000)},3\n4,5,6\n`];
  for (const body of bodies) {
    for (let padding = 0; padding < (body === bodies[0] ? 20 : 1); padding++) {
      const text = `${'p'.repeat(padding)}${body}`;
      const scanner = open(text, how, true);
      scanner.scan(Infinity);
      expect(JSON.stringify(scanner.result())).toBe(JSON.stringify(expected(text, how)));
    }
  }
});
