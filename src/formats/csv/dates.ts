import { Problem } from '../text/bad-rows.js';
import type { DateOrder } from './options.js';
import type { FromLocal } from './time-zone.js';

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)(?!\d)/;
const COMPACT = /^(\d{4})()(\d\d)(\d\d)(?!\d)/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)/;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[- /]?([a-z]{3,9})\.?,?[- /]?(\d{4}|\d\d)(?!\d)/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?[- ]+(\d\d?)(?:st|nd|rd|th)?,?[- ]+(\d{4})(?!\d)/i;
const TIME =
  /^(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT)?(?:([+-])(\d\d)(?::?([0-5]\d)(?::([0-5]\d))?)?)?$/i;

const NOT_A_DATE = new Problem('is not a date. If it stands for a missing value, list it in `nullValues`.');
const SERIAL_DATE = new Problem(
  "is not a date, but may be a spreadsheet's count of days. Format the column as dates and export it again.",
);
const UNCLEAR_ORDER = new Problem(
  "could have the day or the month first. Pass { dateOrder: 'dmy' } or { dateOrder: 'mdy' }.",
  'AMBIGUOUS_INPUT',
);
const SHORT_YEAR = new Problem(
  "has a two-digit year. To read it as one of 1969 to 2068, pass { dateOrder: 'dmy' } or { dateOrder: 'mdy' }.",
  'AMBIGUOUS_INPUT',
);

/** How a column writes dates. */
export interface DateStyle {
  /** Undefined if neither an option nor the file's first rows settle it. */
  readonly order: DateOrder | undefined;
  /** Whether two-digit years are read. */
  readonly shortYears: boolean;
  /** For times that name no zone, unless they are UTC. */
  readonly fromLocal?: FromLocal;
}

/** The order of day and month that `text` must have, if only one makes it a date. */
export function impliedOrder(text: string): DateOrder | undefined {
  const parts = YEAR_LAST.exec(text);
  if (!parts || +parts[1] > 12 === +parts[3] > 12) return undefined;
  return +parts[1] > 12 ? 'dmy' : 'mdy';
}

/** Gives milliseconds. A time with no zone is UTC by default, so that the result does not depend on the machine. */
export function parseDate(text: string, style: DateStyle): number | Problem {
  const time = commonIsoTime(text, style) ?? spelledTime(text.replace(WEEKDAY, ''), style);
  return Number.isNaN(time) ? NOT_A_DATE : time;
}

/** Whether a time has digits that a `Date` cannot hold. */
export function isFinerThanDate(text: string): boolean {
  return text.length > 20 && /:\d\d[.,]\d{3}0*[1-9]/.test(text);
}

/** `2024-01-31`, with or without `T12:00:00`, milliseconds and `Z`, at a tenth of the cost of the patterns. */
function commonIsoTime(text: string, { fromLocal }: DateStyle): number | undefined {
  const length = text.length > 19 && text.endsWith('Z') ? text.length - 1 : text.length;
  if ((length !== 10 && length !== 19 && length !== 23) || text[4] !== '-' || text[7] !== '-') return undefined;
  let time = dayStart(digits(text, 0, 4), digits(text, 5, 7), digits(text, 8, 10));
  if (length > 10) {
    if ((text[10] !== 'T' && text[10] !== ' ') || text[13] !== ':' || text[16] !== ':') return undefined;
    time += sinceMidnight(digits(text, 11, 13), digits(text, 14, 16), digits(text, 17, 19));
    if (length > 19) time += text[19] === '.' ? digits(text, 20, 23) : Number.NaN;
    if (fromLocal && length === text.length) time = fromLocal(time);
  }
  return Number.isNaN(time) ? undefined : time;
}

function digits(text: string, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

function spelledTime(text: string, style: DateStyle): number | Problem {
  const date = splitDate(text, style.order);
  if (date instanceof Problem) return date;
  const [matched, yearText, month, day] = date;
  let year = +yearText;
  if (yearText.length === 2) {
    if (!style.shortYears) return SHORT_YEAR;
    year += year < 69 ? 2000 : 1900;
  }
  return timeOn(dayStart(year, month, day), text.slice(matched.length), style);
}

function splitDate(
  text: string,
  order: DateOrder | undefined,
): [matched: string, year: string, month: number, day: number] | Problem {
  let parts = YEAR_FIRST.exec(text) ?? COMPACT.exec(text);
  if (parts) return [parts[0], parts[1], +parts[3], +parts[4]];
  parts = DAY_THEN_NAME.exec(text);
  if (parts) return [parts[0], parts[3], monthNamed(parts[2]), +parts[1]];
  parts = NAME_THEN_DAY.exec(text);
  if (parts) return [parts[0], parts[3], monthNamed(parts[1]), +parts[2]];
  parts = YEAR_LAST.exec(text);
  if (!parts) return /^\d{5}(?:[.,]\d+)?$/.test(text) ? SERIAL_DATE : NOT_A_DATE;

  const [first, second] = [+parts[1], +parts[3]];
  const implied = impliedOrder(text);
  if (order && implied && implied !== order) {
    return new Problem(`does not fit the date order '${order}'. If the file has the other order, set \`dateOrder\`.`);
  }
  if (!order && !implied && first !== second && first <= 12 && first * second > 0) return UNCLEAR_ORDER;
  return (order ?? implied) === 'mdy' ? [parts[0], parts[4], first, second] : [parts[0], parts[4], second, first];
}

function monthNamed(name: string): number {
  const start = name.toLowerCase();
  return MONTHS.findIndex((month) => month.startsWith(start)) + 1;
}

function timeOn(day: number, text: string, { fromLocal }: DateStyle): number {
  if (text === '') return day;
  const parts = TIME.exec(text);
  if (!parts) return Number.NaN;
  const [, hourText, minute, second = '0', fraction = '', half, utc, sign] = parts;
  const [zoneHours = '0', zoneMinutes = '0', zoneSeconds = '0'] = parts.slice(8);
  if ((half && +hourText > 12) || +zoneHours > 23) return Number.NaN;
  const hour = half ? (+hourText % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : +hourText;
  const time = day + sinceMidnight(hour, +minute, +second) + +fraction.slice(0, 3).padEnd(3, '0');
  if (fromLocal && !utc && !sign) return fromLocal(time);
  return time - (sign === '-' ? -1000 : 1000) * (+zoneHours * 3600 + +zoneMinutes * 60 + +zoneSeconds);
}

function sinceMidnight(hour: number, minute: number, second: number): number {
  return hour < 24 && minute < 60 && second < 60 ? ((hour * 60 + minute) * 60 + second) * 1000 : Number.NaN;
}

/** NaN for a day that does not exist. `Date.UTC` would roll it over, and would move years below 100 to the 1900s. */
function dayStart(year: number, month: number, day: number): number {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = month === 2 ? (leap ? 29 : 28) : 30 + ((month + (month >> 3)) & 1);
  if (!(month >= 1 && month <= 12 && day >= 1 && day <= days)) return Number.NaN;
  // Counting years from March puts the leap day last.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const dayOfYear = Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1;
  return (years * 365 + leapDays + dayOfYear - 719_468) * 86_400_000;
}
