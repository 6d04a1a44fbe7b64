import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { reader } from '../../../src/formats/json/index.js';
import { concat } from '../../../src/io/concat.js';
import { arrayOf, type Need, parts } from '../../../src/schema/need.js';
import { needs, seen } from '../needs.js';
import { type Content, read, utf8 } from '../text-harness.js';

const LONG = 'a-name-that-is-longer-than-two-vectors';
const NAMES = [
  'a',
  'b',
  'ab',
  '',
  '0',
  'né€',
  '😀',
  '\ud800',
  '\ufffd',
  'q"\n',
  '__proto__',
  'toString',
  LONG,
  `${LONG}s`,
];
const escaped = (text: string) =>
  text.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
const spelled = (text: fc.Arbitrary<string>) =>
  fc.oneof(
    { arbitrary: text.map((each) => JSON.stringify(each)), weight: 5 },
    text.map((each) => `"${escaped(each)}"`),
  );

const NUMBERS =
  '0 -0 -0.0 7 1073741824 -2147483649 0.1 1e3 1E+400 -2.5e-3 999999999999999 9007199254740991 9007199254740993 -123456789012345678901 0.12345678901234567 12345678.12345678';
const scalar = fc.oneof(
  fc.constantFrom('null', 'true', 'false', '"\\/\\b\\f\\r\\t"', ...NUMBERS.split(' ')),
  fc.tuple(fc.integer(), fc.nat(6)).map(([digits, places]) => String(digits / 10 ** places)),
  spelled(fc.string({ unit: fc.constantFrom('a', 'abcdefghijk', '"', '\\', '}', ',', 'é', '€', '😀'), maxLength: 5 })),
);

/** Text, and not values, so that keys can repeat and be spelled in any way. */
function json(depth: number, space: fc.Arbitrary<string>): fc.Arbitrary<string> {
  if (depth === 0) return scalar;
  const padded = (text: fc.Arbitrary<string>) => fc.tuple(space, text, space).map((each) => each.join(''));
  const inner = padded(json(depth - 1, space));
  const field = fc.tuple(padded(spelled(fc.constantFrom(...NAMES))), inner).map((each) => each.join(':'));
  const object = fc.array(field, { maxLength: 7 }).map((fields) => `{${fields}}`);
  return fc.oneof(
    scalar,
    object,
    object,
    fc.array(inner, { maxLength: 3 }).map((items) => `[${items}]`),
  );
}

const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...'01.-eE+"\\ u,:{}[]\t\n\r\0\x1fé'));
const damaged = (text: fc.Arbitrary<string>) =>
  fc.tuple(text, edit).map(([good, [place, cut, put]]) => {
    const letters = [...good];
    letters.splice(place % (letters.length + 1), cut, put);
    return letters.join('');
  });

const withNeed = (need: Need) => ({ ...reader, read: (split, env) => reader.read(split, env, { need }) });

async function outcome(given: Need, need: Need, content: Content, options: object) {
  try {
    const { rows, counts, examples } = await read(withNeed(given), content, options);
    return { rows: rows.map((row) => seen(row, need)), counts, examples };
  } catch (error) {
    return { code: error.code, message: error.message, line: error.line };
  }
}

test.each([
  ['lines', ['', '', '', ' ', '\t'], (rows) => rows.join('\n')],
  ['lines', [''], (rows) => `${rows.join(' \r\n\r\n')}\r\n`],
  ['array', ['', '', ' ', '\r\n  '], (rows) => `[${rows}]`],
  [undefined, ['', '\n'], (rows) => `{\n"a": 1}\n${rows.join('\n')}\n`],
])('any need sees what it would of whole rows, and the same errors (%s, %j)', async (format, spaces, join) => {
  const good = json(3, fc.constantFrom(...spaces));
  const options = fc.record({
    format: fc.constant(format),
    onError: fc.constantFrom('fail', 'skip', 'skip'),
    largeIntegers: fc.constantFrom('bigint', 'number'),
  });
  const pool = (rows: fc.Arbitrary<string>) => fc.constantFrom(...fc.sample(rows, { seed: 4, numRuns: 600 }));
  const sound = pool(good);
  const rows = fc.oneof(
    fc.array(sound, { maxLength: 30, size: 'max' }),
    fc.array(fc.oneof(sound, damaged(sound)), { maxLength: format === 'lines' ? 30 : 5, size: 'max' }),
  );
  await fc.assert(
    fc.asyncProperty(rows, needs(NAMES), options, async (rows, need, options) => {
      expect(await outcome(need, need, join(rows), options)).toEqual(await outcome('all', need, join(rows), options));
    }),
    { seed: 5, numRuns: 150 },
  );
});

test('every small change to a row is judged as JSON.parse judges it', async () => {
  const good = '{"a":[-10.5e+1,0,true,false,null,{}],"b\\n":"\\u00e9é","c":{"d":[]}}';
  const lines = [...good].flatMap((_, at) =>
    ['', ...'01.-eE+"\\ uGg,:{}[]\t\0\x1f\x7f'].flatMap((put) =>
      [0, 1].map((cut) => good.slice(0, at) + put + good.slice(at + cut)),
    ),
  );
  const options = { format: 'lines', onError: 'skip' };
  for (const need of [
    'none',
    parts([['a', 'all']]),
    parts([
      ['b\n', 'all'],
      ['c', parts([['d', 'all']])],
    ]),
  ] as Need[]) {
    const content = lines.join('\n');
    expect(await outcome(need, need, content, options)).toEqual(await outcome('all', need, content, options));
  }
});

test('bytes that are not UTF-8 are refused wherever they are, even in a value that is not needed', async () => {
  const [before, after] = [utf8(`${'{"a":"€😀é, and some plain text"}\n'.repeat(1100)}{"b":"`), utf8('"}\n{"a":1}')];
  const edges = [0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc2];
  const leads = [0x80, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5];
  for (const lead of leads) {
    const tail = lead >= 0xf0 ? [0x80, 0xbf] : lead >= 0xe0 ? [0x80] : [];
    for (const letter of [...edges.map((second) => [lead, second, ...tail]), [lead, 0x90, ...tail].slice(0, -1)]) {
      const content = concat([before, Uint8Array.from(letter), after]);
      const found = await outcome('none', 'none', content, {});
      if (new TextDecoder().decode(content).includes('\ufffd'))
        expect(found).toMatchObject({ code: 'AMBIGUOUS_INPUT', line: 1101 });
      else expect(found.rows).toHaveLength(1102);
    }
  }
});

const wanted = parts([
  ['id', 'all'],
  ['in', arrayOf(parts([['é', 'all']]))],
]);

test('rows of any shape are cut down without JSON.parse', async () => {
  const shapes = [
    (id) => `{"id":${id},"other":{"id":"no"},"in":[{"x":1,"é":"€"},{}]}`,
    (id) => `{ "in": [{"\\u00e9": "€"}, {"y": []}], "id": 0, "id": ${id} }`,
  ];
  const lines = Array.from({ length: 5000 }, (_, id) => shapes[id % 2](id));
  const parse = vi.spyOn(JSON, 'parse');
  const { rows } = await read(withNeed(wanted), lines.join('\n'), {}, { partitions: 3 });
  expect(parse).not.toHaveBeenCalled();
  parse.mockRestore();
  expect(rows).toStrictEqual(lines.map((_, id) => ({ id, in: [{ é: '€' }, {}] })));
});

test('rows that are too long, too deep or too many-itemed for the kernel are read all the same', async () => {
  const lines = [
    `{"id":"é${'x'.repeat(1_200_000)}"}`,
    `{"id":1,"other":${'['.repeat(5000)}${']'.repeat(5000)}}`,
    `{"id":2,"in":[${Array(40_000).fill('{"é":1}')}]}`,
  ].flatMap((line) => [line, ...Array(2000).fill('{"id":"é","in":[]}')]);
  const { rows } = await read(withNeed(wanted), lines.join('\n'), {});
  const told = (all) => JSON.stringify(all.map((row) => seen(row, wanted)));
  expect(told(rows) === told(lines.map((line) => JSON.parse(line)))).toBe(true);
});
