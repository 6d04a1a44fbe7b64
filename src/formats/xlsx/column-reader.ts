import { DateView } from '../../codec/date-view.js';
import { dateForm, type Need } from '../../schema/need.js';
import { parseBoolean } from '../csv/booleans.js';
import { parseDate } from '../csv/dates.js';
import { parseBigint, parseNumber } from '../csv/numbers.js';
import type { ColumnType } from '../csv/options.js';
import { Problem } from '../text/bad-rows.js';
import { cellName } from './area.js';
import { CellType, type CellValues, isDayCount, TYPE_NAMES } from './cell-values.js';
import { type Cells, FORMULA, Kind } from './cells.js';
import type { Doubts } from './doubts.js';
import type { XlsxReadOptions } from './options.js';

const NOT_WHOLE = new Problem('is not a whole number that the sheet holds exactly.');
const misfit = (type: ColumnType) => new Problem(`does not fit the column's type, '${type}'.`);

/** What all the columns of one sheet share. */
export interface SheetReading {
  readonly values: CellValues;
  readonly options: XlsxReadOptions;
  readonly doubts: Doubts;
}

/** Turns the cells of one column into the values of a field, and notes what is doubtful about them. */
export class ColumnReader {
  private readonly values: CellValues;
  private readonly declared: ColumnType | 'any' | undefined;
  private readonly nullValues: ReadonlySet<string>;
  private readonly dates: ReturnType<typeof dateForm>;
  private firstType: CellType | undefined;
  private mixed = false;
  /** What the results of its formulas have been so far. */
  private results: 'none' | 'zeros' | 'others' = 'none';

  constructor(
    readonly name: string,
    private readonly column: number,
    need: Need,
    private readonly reading: SheetReading,
  ) {
    const { schema = {}, nullValues } = reading.options;
    this.values = reading.values;
    this.declared = Object.hasOwn(schema, name) ? schema[name] : undefined;
    this.nullValues = new Set(nullValues);
    this.dates = dateForm(need);
  }

  /** The value, or a `Problem`. */
  read(cells: Cells, cell: number, row: number): unknown {
    const { values, declared } = this;
    const type = values.typeOf(cells, cell);
    if (type >= CellType.Error) return this.noValue(cells, cell, row);
    if (cells.styles[cell] & FORMULA && this.results !== 'others') {
      this.results = cells.kinds[cell] === Kind.Number && cells.values[cell] === 0 ? 'zeros' : 'others';
    }
    if (declared === 'string') {
      const text = values.text(cells, cell);
      return this.reading.options.nullStrings && this.meansNull(text) ? null : text;
    }
    const text = type === CellType.Text ? values.string(cells, cell) : undefined;
    if (this.nullValues.size > 0 && this.meansNull(text ?? values.text(cells, cell))) return null;
    if (declared !== undefined && declared !== 'any') {
      return text === undefined ? this.converted(cells, cell, row, type, declared) : this.parsed(text.trim(), declared);
    }
    if (type !== this.firstType && declared === undefined) this.noteType(cells, cell, row, type);
    return text ?? this.own(cells, cell, row, type);
  }

  /** After the last cell. */
  finish(): void {
    if (this.results === 'zeros' && this.values.sheet.uncalculated) this.reading.doubts.placeholders(this.name);
  }

  private meansNull(text: string): boolean {
    return this.nullValues.has(text) || this.nullValues.has(text.trim());
  }

  private noValue(cells: Cells, cell: number, row: number): null {
    const { doubts } = this.reading;
    const text = this.values.text(cells, cell);
    if (cells.kinds[cell] !== Kind.Error) doubts.uncalculated(cellName(row, this.column));
    else if (!this.meansNull(text)) doubts.error(cellName(row, this.column), text);
    return null;
  }

  private noteType(cells: Cells, cell: number, row: number, type: CellType): void {
    this.firstType ??= type;
    if (type === this.firstType || this.mixed) return;
    this.mixed = true;
    const [before, now] = [TYPE_NAMES[this.firstType], TYPE_NAMES[type]];
    this.reading.doubts.mixed(cellName(row, this.column), this.name, before, now, this.values.text(cells, cell));
  }

  /** Of a cell that is not text. */
  private own(cells: Cells, cell: number, row: number, type: CellType): unknown {
    const { values } = this;
    if (type === CellType.Date) return this.date(values.date(cells, cell));
    if (type === CellType.Time) return values.time(cells, cell);
    if (type === CellType.Boolean) return cells.values[cell] !== 0;
    const number = values.number(cells, cell);
    if (cells.kinds[cell] === Kind.LongNumber) {
      const text = values.string(cells, cell);
      const isExact = String(number) === text || BigInt(number) === BigInt(text);
      if (!isExact) this.reading.doubts.rounded(cellName(row, this.column), this.name, text);
    }
    return number;
  }

  private converted(cells: Cells, cell: number, row: number, type: CellType, wanted: ColumnType): unknown {
    const { values } = this;
    const kind = cells.kinds[cell];
    const value = cells.values[cell];
    if (wanted === 'boolean') {
      const fits = type === CellType.Boolean || (kind === Kind.Number && (value === 0 || value === 1));
      return fits ? value !== 0 : misfit(wanted);
    }
    if (wanted === 'date') {
      const fits = type === CellType.Date || (type === CellType.Number && kind === Kind.Number && isDayCount(value));
      return fits ? this.date(values.date(cells, cell)) : misfit(wanted);
    }
    if (wanted === 'bigint' && kind === Kind.LongNumber) return BigInt(values.string(cells, cell));
    if (type === CellType.Boolean || (type === CellType.Date && kind !== Kind.Number)) return misfit(wanted);
    // A number that was given a date's format by mistake is still that number.
    const number = type === CellType.Date ? value : this.own(cells, cell, row, type);
    if (wanted === 'number') return number;
    return Number.isSafeInteger(number) ? BigInt(number as number) : NOT_WHOLE;
  }

  private parsed(text: string, wanted: ColumnType): unknown {
    const { decimal, dateOrder } = this.reading.options;
    if (text === '') return null;
    if (wanted === 'boolean') return parseBoolean(text);
    if (wanted !== 'date') {
      return (wanted === 'number' ? parseNumber : parseBigint)(text, { mark: decimal, pointByDefault: false });
    }
    const style = { order: dateOrder, shortYears: dateOrder !== undefined, fromLocal: this.values.fromLocal };
    const time = parseDate(text, style);
    return time instanceof Problem ? time : this.date(time);
  }

  private date(time: number): unknown {
    return this.dates === 'date' ? new Date(time) : this.dates === 'view' ? new DateView(time) : time;
  }
}
