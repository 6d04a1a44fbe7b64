// AssemblyScript. Takes CSV records apart in passes that are each one tight loop: it lists the separators, groups them
// into records, and reads one column at a time. src/formats/csv/kernel.ts says what goes in and comes out.

import { booleanToken, isTrueOrFalse } from './csv-booleans';
import { dateToken, ISO_ONLY, readPlainDates } from './csv-dates';
import { entryOf, findEntry } from './csv-dictionary';
import { ASK, EMPTY } from './csv-digits';
import { bigintToken, isSafeNumber, numberToken } from './csv-numbers';
import { ascii, INPUT, separatorOf, shiftAt, spanOf, TEXTS, textOf, WORDS } from './csv-records';
import { checkShortNumbers, readShortNumbers } from './csv-short-numbers';

export { DAY_FIRST, droppedDigits, MONTH_FIRST, setTimes } from './csv-dates';
export { DICTIONARY_BYTES, ENTRY_OFFSETS, ENTRY_TEXTS, entryOf } from './csv-dictionary';
export { OTHER } from './csv-digits';
export { doubtBackslashes, doubtHiddenRows } from './csv-doubts';
export { COMMENT, DELIMITER, setDialect } from './csv-rare-dialects';
export {
  DICTIONARIES,
  endOfField,
  findRecords,
  HEADER,
  HEADER_BYTES,
  INPUT,
  INPUT_BYTES,
  isAscii,
  MAX_RECORDS,
  RECORDS,
  SCRATCH,
  STARTS,
  shiftAt,
  startOfField,
  TEXTS,
  TOKEN_COUNT,
  TOKENS,
  WORDS,
} from './csv-records';

// Types, as the bits that src/formats/csv/infer.ts uses too.
const NUMBER = 1;
const BOOLEAN = 2;
const DATE = 4;
const BIGINT = 8;

/** Whether a field is empty or is in the dictionary at `nulls`, if there is one. */
function isNull(from: i32, to: i32, nulls: i32): bool {
  return from === to || (nulls !== 0 && findEntry(nulls, from, to - from) >= 0);
}

/** Where to try a loop for the plainest values again, after it has gone from `before` to `record`. Failing at once wastes time. */
function nextTry(before: i32, record: i32): i32 {
  return record + (record === before ? 32 : 2);
}

/** Inlined for each type, so that each has a loop of its own. */
function readValues(type: i32, column: i32, count: i32, out: i32, nulls: i32, style: i32): i32 {
  let found = 0;
  for (let record = 0, retry = 0; record < count; record++) {
    if ((type === NUMBER || type === DATE) && record >= retry && nulls === 0) {
      const before = record;
      record = type === DATE ? readPlainDates(column, record, out) : readShortNumbers(column, record, out, style);
      retry = nextTry(before, record);
    }
    const separator = inline.always(separatorOf(record, column));
    if (separator === 0) continue;
    const span = inline.always(spanOf(separator));
    const from = <i32>span;
    const to = <i32>(span >> 32);
    let token = ASK;
    if (span === 0) token = ASK;
    else if (inline.always(isNull(from, to, nulls))) token = EMPTY;
    else if (type === NUMBER) token = inline.always(numberToken(from, to, style));
    else if (type === DATE) token = inline.always(dateToken(from, to, style));
    else if (type === BIGINT) token = inline.always(bigintToken(from, to));
    else token = inline.always(booleanToken(from, to));
    if (token >> 1 === EMPTY >> 1) found |= 1 << (<i32>token);
    store<u64>(out + (record << 3), token);
  }
  return found;
}

export function readNumbers(column: i32, count: i32, out: i32, nulls: i32, mark: i32): i32 {
  return inline.always(readValues(NUMBER, column, count, out, nulls, mark));
}

export function readDates(column: i32, count: i32, out: i32, nulls: i32, order: i32): i32 {
  return inline.always(readValues(DATE, column, count, out, nulls, order));
}

export function readBigints(column: i32, count: i32, out: i32, nulls: i32): i32 {
  return inline.always(readValues(BIGINT, column, count, out, nulls, 0));
}

export function readBooleans(column: i32, count: i32, out: i32, nulls: i32): i32 {
  return inline.always(readValues(BOOLEAN, column, count, out, nulls, 0));
}

export function readSpans(column: i32, count: i32, out: i32, origin: i32): i32 {
  let found = 0;
  for (let record = 0; record < count; record++) {
    const separator = inline.always(separatorOf(record, column));
    if (separator === 0) continue;
    const span = inline.always(spanOf(separator));
    if (span === 0) {
      store<u64>(out + (record << 3), ASK);
      found = 2;
      continue;
    }
    let from = <i32>span;
    let to = <i32>(span >> 32);
    if (!ascii) {
      from -= inline.always(shiftAt(from));
      to -= inline.always(shiftAt(to));
    }
    store<i32>(out + (record << 3), from + origin - INPUT);
    store<i32>(out + (record << 3), to + origin - INPUT, 4);
  }
  return found;
}

export function readCodes(column: i32, first: i32, end: i32, out: i32, dictionary: i32): bool {
  for (let record = first; record < end; record++) {
    const separator = inline.always(separatorOf(record, column));
    if (separator === 0) continue;
    const span = inline.always(textOf(separator));
    const entry = inline.always(entryOf(dictionary, <i32>span, <i32>(span >> 32) - <i32>span));
    if (entry < 0) return false;
    store<i32>(out + ((record - first) << 2), entry);
  }
  return true;
}

export function copyTexts(column: i32, first: i32, end: i32, offset: i32): i32 {
  let size = 0;
  for (let record = first; record < end; record++) {
    const span = inline.always(textOf(inline.always(separatorOf(record, column))));
    const from = <i32>span;
    const length = <i32>(span >> 32) - from;
    let copied = 0;
    do {
      v128.store(size + copied, v128.load(from + copied), TEXTS);
      v128.store(size + copied, v128.load(from + copied, 16), TEXTS + 16);
      copied += 32;
    } while (copied < length);
    size += length;
    store<i32>(WORDS + ((record - first) << 2), offset + size);
  }
  return size;
}

export function findDoubt(column: i32, first: i32, end: i32, types: i32, nulls: i32, mark: i32): i32 {
  let record = first;
  for (let retry = first; record < end; record++) {
    if ((types === NUMBER || types === DATE) && record >= retry) {
      const before = record;
      record = types === DATE ? readPlainDates(column, record, 0) : checkShortNumbers(column, record, mark);
      if (record === end) break;
      retry = nextTry(before, record);
    }
    const span = inline.always(spanOf(inline.always(separatorOf(record, column))));
    const from = <i32>span;
    const to = <i32>(span >> 32);
    if (span === 0) break;
    if (inline.always(isNull(from, to, nulls))) continue;
    if (types === NUMBER) {
      if (!inline.always(isSafeNumber(from, to, mark))) break;
    } else if (types === DATE) {
      if (inline.always(dateToken(from, to, ISO_ONLY)) === ASK) break;
    } else {
      if (types !== BOOLEAN || !inline.always(isTrueOrFalse(from, to))) break;
    }
  }
  return record;
}
