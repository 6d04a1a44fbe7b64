import { DAY } from '../../schema/logical-values.js';
import { parseDate } from '../csv/dates.js';
import { type FromLocal, fromLocalIn } from '../csv/time-zone.js';
import { type Cells, FORMULA, Kind } from './cells.js';
import type { SharedStrings } from './shared-strings.js';
import { Shown } from './styles.js';
import type { Sheet } from './workbook.js';

/** What a cell is to the person who sees it. */
export enum CellType {
  Number,
  Text,
  Boolean,
  Date,
  /** A time of day, or a duration. */
  Time,
  Error,
  Uncalculated,
}

export const TYPE_NAMES = ['numbers', 'text', 'booleans', 'dates', 'times'];

const [EPOCH_1900, EPOCH_1904] = [Date.UTC(1899, 11, 30), Date.UTC(1904, 0, 1)];
/** The days from 1900 to the years 1 and 10000. */
const [FIRST_DAY, END_DAY] = [-693_593, 2_958_466];
/** A time of day may have run past midnight. From here on it has a date, which its format hides. */
const LONGEST_TIME = 366;
const ISO_STYLE = { order: undefined, shortYears: false };
const ISO_TIME = /^T?(\d+):(\d\d)(?::([\d.]+))?Z?$/;
const ISO_DURATION = /^P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

/** The milliseconds of a time of day or a duration in ISO 8601, or NaN. */
function isoTime(text: string): number {
  const clock = ISO_TIME.exec(text);
  const parts = clock ? [0, ...clock.slice(1)] : ISO_DURATION.exec(text)?.slice(1);
  const [days = 0, hours = 0, minutes = 0, seconds = 0] = parts ?? [Number.NaN];
  return Math.round(+days * DAY + +hours * 3_600_000 + +minutes * 60_000 + +seconds * 1000);
}

function clockText(millis: number): string {
  const rest = new Date(Math.abs(millis) % 3_600_000).toISOString().slice(13, -1).replace('.000', '');
  return `${millis < 0 ? '-' : ''}${String(Math.floor(Math.abs(millis) / 3_600_000)).padStart(2, '0')}${rest}`;
}

/** Gives the cells of one sheet their meanings. Each method but `typeOf` and `text` is for cells of its own type. */
export class CellValues {
  readonly fromLocal: FromLocal | undefined;

  constructor(
    readonly sheet: Sheet,
    readonly strings: SharedStrings,
    timeZone: string | undefined,
  ) {
    this.fromLocal = timeZone === undefined ? undefined : fromLocalIn(timeZone);
  }

  typeOf({ kinds, styles, values, texts }: Cells, cell: number): CellType {
    switch (kinds[cell]) {
      case Kind.Number: {
        const shown = styles[cell] & ~FORMULA;
        // A spreadsheet shows no date for a number that is none.
        if (shown === Shown.Number || shown >= Shown.Padded || !isDayCount(values[cell])) return CellType.Number;
        const isTime = shown === Shown.Duration || (shown === Shown.Time && values[cell] < LONGEST_TIME);
        return isTime ? CellType.Time : CellType.Date;
      }
      case Kind.Shared:
      case Kind.Text:
        return CellType.Text;
      case Kind.Boolean:
        return CellType.Boolean;
      case Kind.LongNumber:
        return CellType.Number;
      case Kind.IsoDate: {
        const text = texts[values[cell]];
        if (Math.abs(isoTime(text)) < END_DAY * DAY) return CellType.Time;
        return typeof parseDate(text, ISO_STYLE) === 'number' ? CellType.Date : CellType.Text;
      }
      default:
        return kinds[cell] === Kind.Error ? CellType.Error : CellType.Uncalculated;
    }
  }

  string({ kinds, values, texts }: Cells, cell: number): string {
    return kinds[cell] === Kind.Shared ? this.strings.at(values[cell]) : texts[values[cell]];
  }

  number({ kinds, values, texts }: Cells, cell: number): number {
    return kinds[cell] === Kind.LongNumber ? Number(texts[values[cell]]) : values[cell];
  }

  /** In milliseconds. */
  time({ kinds, values, texts }: Cells, cell: number): number {
    return kinds[cell] === Kind.IsoDate ? isoTime(texts[values[cell]]) : Math.round(values[cell] * DAY);
  }

  /** In milliseconds. It also takes a plain number for a count of days. */
  date(cells: Cells, cell: number): number {
    const shown = this.shownDate(cells, cell);
    return this.fromLocal && this.hasLocalTime(cells, cell, shown) ? this.fromLocal(shown) : shown;
  }

  /** Any cell as text. Numbers keep all their digits, and dates are in ISO 8601, whatever their formats. */
  text(cells: Cells, cell: number): string {
    const type = this.typeOf(cells, cell);
    const value = cells.values[cell];
    if (type === CellType.Uncalculated) return '';
    if (type === CellType.Boolean) return String(value !== 0);
    if (type === CellType.Time) return clockText(this.time(cells, cell));
    if (type === CellType.Date) {
      const shown = this.shownDate(cells, cell);
      const iso = new Date(shown).toISOString();
      return this.hasTime(cells, cell, shown) ? iso.replace(/(\.000)?Z$/, '') : iso.slice(0, -14);
    }
    if (cells.kinds[cell] !== Kind.Number) return this.string(cells, cell);
    const digits = (cells.styles[cell] & ~FORMULA) - Shown.Padded;
    return Number.isSafeInteger(value) && value >= 0 ? String(value).padStart(digits, '0') : String(value);
  }

  /** What the clock showed, as if it were in UTC. */
  private shownDate({ kinds, values, texts }: Cells, cell: number): number {
    const days = values[cell];
    if (kinds[cell] === Kind.IsoDate) return parseDate(texts[days], ISO_STYLE) as number;
    const { epoch } = this.sheet;
    const beforeLeapDay = epoch === '1900' && days >= 1 && days < 60;
    return (epoch === '1904' ? EPOCH_1904 : EPOCH_1900) + Math.round(days * DAY) + (beforeLeapDay ? DAY : 0);
  }

  private hasTime({ styles }: Cells, cell: number, shown: number): boolean {
    const format = styles[cell] & ~FORMULA;
    return format === Shown.DayAndTime || format === Shown.Time || shown % DAY !== 0;
  }

  private hasLocalTime(cells: Cells, cell: number, shown: number): boolean {
    const hasZone = cells.kinds[cell] === Kind.IsoDate && /T.*[Z+-]/.test(this.string(cells, cell));
    return !hasZone && this.hasTime(cells, cell, shown);
  }
}

export function isDayCount(value: number): boolean {
  return value >= FIRST_DAY && value < END_DAY;
}
