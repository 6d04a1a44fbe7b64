import { MillraceError } from '../errors.js';

/** As far as a `Date` reaches. */
const MAX_TIME = 8.64e15;
const ISO_INSTANT = /^(\d{4})-(\d\d)-(\d\d)([T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/;

/** Whole milliseconds, from what the user's `time` gave. */
export function readTime(given: unknown): number {
  const time = typeof given === 'number' ? given : convert(given);
  if (time >= -MAX_TIME && time <= MAX_TIME) return Math.floor(time);
  throw new MillraceError(
    'BAD_INPUT',
    `A row has no valid time: the time option gave ${describe(given)}. It must give a Date, milliseconds since 1970, ` +
      `or text such as '2024-01-31T12:00:00Z'. ${remedy(given, time)}`,
  );
}

function convert(given: unknown): number {
  if (given instanceof Date) return given.getTime();
  if (typeof given === 'bigint') return Number(given);
  const [, year, month, day, clock, zone] = (typeof given === 'string' && ISO_INSTANT.exec(given)) || [];
  // Date.parse takes 30 February for a day in March, and a time with no zone for the machine's own. A bare day is UTC.
  const isDay =
    (clock ? zone : day) && (Number(day) <= 28 || new Date(`${year}-${month}-${day}`).getUTCDate() === Number(day));
  return isDay ? Date.parse(given as string) : NaN;
}

function describe(given: unknown): string {
  if (typeof given === 'string') return JSON.stringify(given.slice(0, 60));
  if (given instanceof Date) return 'an invalid Date';
  return Object(given) === given ? `a value of type ${typeof given}` : String(given);
}

function remedy(given: unknown, time: number): string {
  if (Number.isFinite(time)) return 'Divide microseconds by 1000, and nanoseconds by 1e6.';
  if (typeof given === 'string' && given.trim() !== '') return remedyForText(given);
  return 'Check the name of the field. To go on past such rows, give them a time, as in (row) => row.at || 0.';
}

function remedyForText(text: string): string {
  if (Number.isFinite(Number(text))) return 'Give Number(text) for milliseconds, or Number(text) * 1000 for seconds.';
  const [iso, , , , clock, zone] = ISO_INSTANT.exec(text) ?? [];
  if (clock && !zone) return "This text has no time zone. If it is UTC, add 'Z' to it.";
  if (iso) return 'The calendar has no such day or time.';
  // With the year last, `new Date` would take the day of 03/04/2024 for its month.
  if (/^\d{4}\/\d\d?\/\d\d?( \d\d?:\d\d(:\d\d)?)?$/.test(text))
    return "If this is UTC, give new Date(text + ' UTC'). For this machine's time zone, give new Date(text).";
  return 'Convert other text yourself, as with Date.UTC(year, month - 1, day, hour, minute).';
}
