import { nanosOf } from '../../codec/fine-time.js';

/** Room for what `putIsoDate` writes. */
export const ISO_DATE_BYTES = 24;

const DAY = 86_400_000;
/** The days from 1 March of year 0 to 1970, and to the year 10000. */
const EPOCH_DAYS = 719_468;
const END_DAYS = 3_652_365;

/**
 * Writes the characters of `toISOString`, which V8 takes a microsecond over, and gives their end. It gives -1 for an
 * invalid time, and for one before March of year 0 or after 9999.
 */
export function putIsoDate(view: DataView, at: number, time: number): number {
  const sinceEpoch = Math.floor(time / DAY);
  if (!(sinceEpoch >= -EPOCH_DAYS && sinceEpoch < END_DAYS - EPOCH_DAYS)) return -1;
  // Counting years from March puts the leap day last. In quarters of a day, centuries and years have fixed lengths.
  const quarters = 4 * ((sinceEpoch | 0) + EPOCH_DAYS) + 3;
  const inCentury = (quarters % 146_097) | 3;
  const dayOfYear = (inCentury % 1461) >> 2;
  const months = ((5 * dayOfYear + 2) / 153) | 0;
  const year = ((quarters / 146_097) | 0) * 100 + ((inCentury / 1461) | 0) + (months < 10 ? 0 : 1);
  const day = dayOfYear - (((153 * months + 2) / 5) | 0) + 1;
  const milliseconds = (time - sinceEpoch * DAY) | 0;
  const seconds = (milliseconds / 1000) | 0;
  const fraction = milliseconds % 1000;
  // Each word is four characters of "0000-00-00T00:00:00.000Z", with the digits added in.
  view.setInt32(at, 0x30303030 | (pair((year / 100) | 0) << 16) | pair(year % 100));
  view.setInt32(at + 4, 0x2d30302d | (pair(((months + 2) % 12) + 1) << 8));
  const hour = pair((seconds / 3600) | 0);
  view.setInt32(at + 8, 0x30305430 | (pair(day) << 16) | (hour >> 8));
  view.setInt32(at + 12, 0x303a3030 | (hour << 24) | pair(((seconds / 60) | 0) % 60));
  view.setInt32(at + 16, 0x3a30302e | (pair(seconds % 60) << 8));
  view.setInt32(at + 20, 0x3030305a | (pair((fraction / 10) | 0) << 16) | ((fraction % 10) << 8));
  return at + ISO_DATE_BYTES;
}

/** The two digits of a number below 100, a byte each. */
function pair(value: number): number {
  return (((value / 10) | 0) << 8) | (value % 10);
}

/** As `toISOString`, with the microseconds or nanoseconds of a date that was read from a finer column. */
export function isoText(date: Date): string {
  const text = date.toISOString();
  const nanos = nanosOf(date);
  return nanos === 0 ? text : `${text.slice(0, -1)}${String(nanos).padStart(6, '0').replace(/000$/, '')}Z`;
}
