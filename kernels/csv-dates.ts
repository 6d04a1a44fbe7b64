import { ASK, byteAt, digitsOf, isDigit, MINUS, nonDigits, ZERO } from './csv-digits';
import { SPACE } from './csv-rare-dialects';
import { hasPlainQuote, MONTHS, RECORDS } from './csv-records';

const PLUS = 43;
const POINT = 46;
const SLASH = 47;
const COLON = 58;

export const DAY_FIRST = 1;
export const MONTH_FIRST = 2;
/** In place of an order: only the dates that `infer` takes. */
export const ISO_ONLY = -1;

const DAY: f64 = 86400000;
const MONTH_DAYS = memory.data<u8>([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
const DAYS_SINCE_MARCH = memory.data<u16>([306, 337, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275]);

/** What is added to a time that names no zone. No time has a fraction, so half a millisecond can mark it. */
let localMark: f64 = 0;
/** Whether `infer` takes a time with digits below the millisecond. */
let truncates = false;
let dropped = false;
let namesZone = false;

export function setTimes(marksLocal: bool, truncating: bool): void {
  localMark = marksLocal ? 0.5 : 0;
  truncates = truncating;
  dropped = false;
}

/** Whether a time since `setTimes` had digits below the millisecond. */
export function droppedDigits(): bool {
  return dropped;
}

/** Milliseconds as a double. Parts may be read past `to`, since the last must end just there. */
export function dateToken(from: i32, to: i32, order: i32): u64 {
  // Against "0000-00-" and "00".
  const head = load<u64>(from) ^ 0x2d30302d30303030;
  const tail = <u64>load<u16>(from, 8) ^ 0x3030;
  if ((inline.always(nonDigits(head)) | inline.always(nonDigits(tail)) | (head & 0xff0000ff00000000)) !== 0) {
    return order === ISO_ONLY ? ASK : spelledDate(from, to, order);
  }
  const pairs = head * 10 + (head >> 8);
  const year = <u32>(pairs & 0xff) * 100 + <u32>((pairs >> 16) & 0xff);
  const day = <u32>((tail * 10 + (tail >> 8)) & 0xff);
  return inline.always(timeToken(year, <u32>((pairs >> 40) & 0xff), day, from + 10, to, order));
}

/**
 * Reads dates such as `2024-01-31` from `first` on, and gives the record at which it stopped. It writes no tokens if
 * `out` is 0. Dates fall in few months, so it keeps each month's 8 characters, its first day and its length.
 */
export function readPlainDates(column: i32, first: i32, out: i32): i32 {
  if (!hasPlainQuote()) return first;
  const offset = (column << 2) - 4;
  let record = first;
  for (; ; record++) {
    const separators = load<i32>(record << 2, RECORDS);
    if (separators === 0) break;
    const before = load<i32>(separators + offset);
    if (load<i32>(separators + offset, 4) - before !== 11) break;
    const head = load<u64>(before, 1);
    const slot = (<i32>((head * 0x9e3779b97f4a7c15) >> 53)) << 4;
    if (load<u64>(slot, MONTHS) !== head) if (!keepMonth(slot + MONTHS, before + 1)) break;
    const units = <u32>load<u8>(before, 10) - ZERO;
    if (units > 9) break;
    const day = (<u32>load<u8>(before, 9) - ZERO) * 10 + units - 1;
    if (day >= load<u32>(slot, MONTHS + 12)) break;
    if (out !== 0) store<f64>(out + (record << 3), <f64>(load<i32>(slot, MONTHS + 8) + <i32>day) * DAY);
  }
  return record;
}

/** False if the 10 characters at `from` are no ISO date. A leap day is left out of its month. */
function keepMonth(slot: i32, from: i32): bool {
  const token = dateToken(from, from + 10, ISO_ONLY);
  if (token === ASK) return false;
  store<u64>(slot, load<u64>(from));
  store<i32>(slot, <i32>(reinterpret<f64>(token) / DAY) - twoDigits(from + 8) + 1, 8);
  store<i32>(slot, <i32>load<u8>(MONTH_DAYS + twoDigits(from + 5) - 1), 12);
  return true;
}

function endOfDigits(from: i32): i32 {
  let p = from;
  while (inline.always(isDigit(p))) p++;
  return p;
}

/** `2024/3/15`, and `15.03.2024` or `3/15/2024` if the order is known. */
function spelledDate(from: i32, to: i32, order: i32): u64 {
  const second = endOfDigits(from) + 1;
  const between = byteAt(second - 1);
  if (between !== MINUS && between !== POINT && between !== SLASH) return ASK;
  const third = endOfDigits(second) + 1;
  if (byteAt(third - 1) !== between || <u32>(third - second - 2) > 1) return ASK;
  const end = endOfDigits(third);
  const a = <u32>digitsOf(from, second - 1);
  const b = <u32>digitsOf(second, third - 1);
  const c = <u32>digitsOf(third, end);
  if (second - from === 5 && end - third <= 2) return timeToken(a, b, c, end, to, order);
  if (second - from > 3 || end - third !== 4 || order === 0) return ASK;
  return order === DAY_FIRST ? timeToken(c, b, a, end, to, order) : timeToken(c, a, b, end, to, order);
}

/** A day, and whatever time of day follows it from `p` on. */
function timeToken(year: u32, month: u32, day: u32, p: i32, to: i32, order: i32): u64 {
  if (month - 1 >= 12) return ASK;
  if (day - 1 >= <u32>load<u8>(MONTH_DAYS + month - 1)) {
    if (month !== 2 || day !== 29 || year % (year % 100 === 0 ? 400 : 4) !== 0) return ASK;
  }
  // Counting years from March puts the leap day last. Adding one cycle of the calendar keeps them positive.
  const years = year + 400 - <u32>(month < 3);
  const centuries = years / 100;
  const dayOfYear = <u32>load<u16>(DAYS_SINCE_MARCH + ((month - 1) << 1)) + day - 1;
  const days = <i32>(years * 365 + (years >> 2) - centuries + (centuries >> 2) + dayOfYear) - 719468 - 146097;
  if (p === to) return reinterpret<u64>(<f64>days * DAY);
  const time = timeOfDay(p, to, order === ISO_ONLY && !truncates);
  return time === NO_TIME ? ASK : reinterpret<u64>(<f64>days * DAY + <f64>time + (namesZone ? 0 : localMark));
}

const NO_TIME = 1 << 30;

/** More than 99 if they are not digits. */
function twoDigits(p: i32): i32 {
  return inline.always(isDigit(p)) && inline.always(isDigit(p + 1)) ? byteAt(p) * 10 + byteAt(p + 1) - ZERO * 11 : 100;
}

/** `T12:00`, with seconds, a fraction and a zone or without. If it must be `exact`, nothing may be below a millisecond. */
function timeOfDay(from: i32, to: i32, exact: bool): i32 {
  const hour = inline.always(twoDigits(from + 1));
  const minute = inline.always(twoDigits(from + 4));
  const lead = byteAt(from);
  if ((lead !== 0x54 && lead !== SPACE) || byteAt(from + 3) !== COLON || hour > 23 || minute > 59) return NO_TIME;
  let time = (hour * 60 + minute) * 60000;
  let p = from + 6;
  if (p < to && byteAt(p) === COLON) {
    const second = inline.always(twoDigits(p + 1));
    if (second > 59) return NO_TIME;
    time += second * 1000;
    p += 3;
    if (p < to && byteAt(p) === POINT && inline.always(isDigit(p + 1))) {
      let unit = 100;
      for (p++; inline.always(isDigit(p)); p++, unit /= 10) {
        if (unit === 0 && byteAt(p) !== ZERO) {
          if (exact) return NO_TIME;
          dropped = true;
        }
        time += (byteAt(p) - ZERO) * unit;
      }
    }
  }
  namesZone = p !== to;
  if (p === to) return time;
  const sign = byteAt(p);
  const length = to - p;
  if (sign === 0x5a) return length === 1 ? time : NO_TIME;
  if (length !== 3 && length !== 5 && (length !== 6 || byteAt(p + 3) !== COLON)) return NO_TIME;
  const hours = twoDigits(p + 1);
  const minutes = length === 3 ? 0 : twoDigits(to - 2);
  if ((sign !== PLUS && sign !== MINUS) || hours > 23 || minutes > 59) return NO_TIME;
  return time + (hours * 60 + minutes) * (sign === PLUS ? -60000 : 60000);
}
