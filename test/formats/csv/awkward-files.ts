import fc from 'fast-check';

export const NAMES = ['x', 'y', 'z', 'w'];

const matching = (pattern: RegExp) => fc.stringMatching(pattern, { size: 'max' });

/** Texts that mostly have a type, and some that only come near. */
export const VALUES = {
  number: fc.oneof(
    matching(/^-?(0|[1-9]\d{0,6})(\.\d{1,4})?$/),
    matching(/^-?(0|[1-9]\d{0,15})([.,]0{0,3}\d{0,18})?$/),
    fc.constantFrom('-0', '007', '1.', '.5', '1e3', '1e+3', 'NaN', '1,234', '+1', '-999', ' 4 '),
  ),
  bigint: fc.oneof(
    matching(/^-?\d{1,19}$/),
    fc.constantFrom(
      '9223372036854775807',
      '-9223372036854775808',
      '9221120241336057856',
      '18446744073709551617',
      '1.0',
      '-',
    ),
  ),
  boolean: fc.constantFrom(
    'true',
    'false',
    'TRUE',
    'False',
    't',
    'F',
    'yes',
    'No',
    'Y',
    'n',
    '1',
    '0',
    'truee',
    '\x11',
  ),
  date: fc.oneof(
    matching(/^(19|20|00)\d\d-(0[1-9]|1[0-2])-[0-2][1-9]$/),
    matching(/^(1900|2000|2023|2024|0000)-(0[0-4]|1[23])-(00|28|29|3[0-2])$/),
    matching(/^2024-01-1\d[T ][0-2]\d:[0-6]\d(:[0-6]\d(\.\d{0,3}0{0,3}1?)?)?(Z|[+-][0-2]\d(:?[0-6]\d)?)?$/),
    matching(/^([0-3]?\d\/[01]?\d\/(20)?24|[01]?\d\.[0-3]?\d\.1999|2024[/-]\d\d?[/-]\d\d?)( 1?\d:30)?$/),
  ),
  string: fc.string({ unit: fc.constantFrom('a', 'a', ' ', ',', '"', '\n', 'é', '😀'), maxLength: 20 }),
};

const NULLS = ['', 'NA', '-999', '0'];

/** A column takes its values from a few, so that they repeat and a whole column often has one type. */
const column = fc.constantFrom(...Object.keys(VALUES)).chain((type) =>
  fc.record({
    type: fc.constantFrom(type, undefined),
    values: fc.array(fc.oneof({ weight: 6, arbitrary: VALUES[type] }, fc.constantFrom(...NULLS)), {
      minLength: 1,
      maxLength: 4,
    }),
  }),
);

const record = fc.record({
  picks: fc.tuple(...NAMES.map(() => fc.nat(11))),
  quoted: fc.nat(2 ** NAMES.length - 1),
  flaw: fc.oneof(
    { weight: 14, arbitrary: fc.constant('') },
    fc.constantFrom('blank', 'short', 'long', 'padded', 'spaced', 'header'),
  ),
});

function lineOf({ picks, quoted, flaw }, columns, order: number[], delimiter: string): string {
  if (flaw === 'blank') return delimiter;
  if (flaw === 'header') return order.map((at) => NAMES[at]).join(delimiter);
  const cells = order.map((at) => {
    const text = columns[at].values[picks[at] % columns[at].values.length];
    if (!((quoted >> at) & 1) && !/^"|\n/.test(text) && !text.includes(delimiter)) return text;
    return `"${text.replaceAll('"', '""')}"${flaw === 'spaced' ? ' ' : ''}`;
  });
  const extra = { long: ['more'], padded: ['', ''] }[flaw] ?? [];
  return [...cells.slice(flaw === 'short' ? 1 : 0), ...extra].join(delimiter);
}

const file = fc.record({
  records: fc.array(record, { maxLength: 25, size: 'max' }),
  order: fc.shuffledSubarray([...NAMES.keys()], { minLength: NAMES.length }),
  end: fc.constantFrom('\n', '\r\n'),
});

/** One or two files of four columns, the options to read them with, and how they are cut. */
export const awkwardFiles = fc
  .record({
    columns: fc.tuple(...NAMES.map(() => column)),
    files: fc.array(file, { minLength: 1, maxLength: 2 }),
    options: fc.record({
      delimiter: fc.constantFrom(',', ',', ';', ':'),
      infer: fc.boolean(),
      onError: fc.constantFrom('skip', 'skip', 'skip', 'fail'),
      repeatedHeader: fc.constantFrom('skip', 'keep'),
      skipRows: fc.constant(0),
      trim: fc.boolean(),
      decimal: fc.constantFrom(undefined, '.', '.', ','),
      dateOrder: fc.constantFrom(undefined, 'dmy', 'mdy'),
      nullValues: fc.subarray(NULLS),
    }),
    setting: fc.record({ partitions: fc.constantFrom(1, 1, 3) }),
  })
  .map(({ columns, files, options, setting }) => {
    const { delimiter } = options;
    const texts = files.map(({ records, order, end }) =>
      [{ flaw: 'header' }, ...records].map((each) => lineOf(each, columns, order, delimiter)).join(end),
    );
    const schema = Object.fromEntries(columns.flatMap(({ type }, at) => (type ? [[NAMES[at], type]] : [])));
    return { files: { ...texts }, options: { ...options, schema }, setting };
  });
