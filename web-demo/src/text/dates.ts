// Dates are typed and shown in UTC, year first.

export const DAY_MS = 86_400_000;

const SPELLING =
  /^(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,3})0*)?)?(?:Z|([+-])(\d\d):?(\d\d))?)?)?)?$/;

/** The time that the text covers, in milliseconds: `2024-03` runs from 1 March up to 1 April. */
export function parseSpan(text: string): readonly [start: number, end: number] | undefined {
  const match = SPELLING.exec(text.trim());
  if (!match) return undefined;
  const [fraction, sign, hours, minutes] = match.slice(7);
  const given = [...match.slice(1, 7), fraction?.padEnd(3, '0')].filter(Boolean).map(Number);
  const start = timeOf(given);
  // 30 February would roll over into March.
  const parts = start.toISOString().split(/\D/).map(Number);
  if (given.some((part, at) => part !== parts[at])) return undefined;
  const end = timeOf(given.with(-1, given[given.length - 1] + 1));
  const offset = sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000 : 0;
  return [start.getTime() - offset, end.getTime() - offset];
}

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

/** Rewrites `Jun 12 1998` and `12 June 1998`, and leaves other text as it is. */
export function yearFirst(text: string): string {
  return text.replace(
    /^(?:(\d\d?) ([a-z]{3})[a-z]*|([a-z]{3})[a-z]* (\d\d?),?) (\d{4})$/i,
    (_, day, month, name, last, year) =>
      [year, MONTHS.indexOf((month ?? name).toLowerCase()) + 1, day ?? last].join('-'),
  );
}

function timeOf([year, month = 1, day = 1, hour = 0, minute = 0, second = 0, ms = 0]: readonly number[]): Date {
  // Date.UTC would take the years up to 99 for 1900 to 1999.
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  date.setUTCHours(hour, minute, second, ms);
  return date;
}

/** It leaves out only zeros. `timed` keeps those of midnight, for a column whose other values have times. */
export function dateText(date: Date, timed = false): string {
  const text =
    date
      .toJSON()
      ?.replace('T', ' ')
      .replace(/(:00)?\.000Z$|Z$/, '') ?? 'Invalid Date';
  return timed ? text : text.replace(/ 00:00$/, '');
}
