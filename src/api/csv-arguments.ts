import { BOOLEAN, integer, oneOf, rule } from './arguments.js';
import { COLUMNS, isPlain } from './binary-arguments.js';
import { ON_ERROR, TEXT_READ } from './text-arguments.js';

const COLUMN_TYPE = oneOf('string', 'number', 'bigint', 'boolean', 'date');
const SOME_COLUMNS = rule(
  'a non-empty array of different names',
  (value) => COLUMNS.test(value) && (value as string[]).length > 0,
);
const isCharacter = (value: unknown) => typeof value === 'string' && /^[^\0\r\n\x80-\uffff]$/.test(value);

const CHARACTER = rule('one ASCII character, or false', (value) => value === false || isCharacter(value));
const MARK = rule(
  'up to 16 characters with no line end',
  (value) => typeof value === 'string' && /^[^\0\r\n\p{Cs}]{1,16}$/u.test(value),
);

export const TIME_ZONE = rule("an IANA time zone, such as 'Europe/Oslo'", (timeZone) => {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
});

export const CSV_READ = {
  ...TEXT_READ,
  schema: rule(
    `an object whose values are each ${COLUMN_TYPE.expected}`,
    (value) => isPlain(value) && Object.values(value as object).every(COLUMN_TYPE.test),
  ),
  columns: SOME_COLUMNS,
  header: rule(`true, false or ${SOME_COLUMNS.expected}`, (value) => BOOLEAN.test(value) || SOME_COLUMNS.test(value)),
  delimiter: MARK,
  quote: CHARACTER,
  escape: CHARACTER,
  comment: MARK,
  decimal: oneOf('.', ','),
  dateOrder: oneOf('dmy', 'mdy'),
  nullValues: rule(
    'an array of strings',
    (value) => Array.isArray(value) && value.every((text) => typeof text === 'string'),
  ),
  nullStrings: BOOLEAN,
  blankRows: oneOf('skip', 'keep'),
  timestamps: oneOf('truncate'),
  missing: oneOf('fail', 'null'),
  timeZone: TIME_ZONE,
  trim: BOOLEAN,
  skipRows: integer(0),
  skipFooter: integer(0),
  repeatedHeader: oneOf('fail', 'skip', 'keep'),
  infer: BOOLEAN,
  onError: ON_ERROR,
};

export const CSV_WRITE = {
  columns: SOME_COLUMNS,
  header: BOOLEAN,
  delimiter: rule(
    'one ASCII character that is not a quote or a line end',
    (value) => value !== '"' && isCharacter(value),
  ),
  escapeFormulas: BOOLEAN,
  bom: BOOLEAN,
};
