import { Refusal } from '../../io/damage.js';
import { type Area, cellName, MAX_COLUMNS, MAX_ROWS, parseArea } from './area.js';
import { type Cells, FORMULA, Kind } from './cells.js';
import { richText } from './rich-text.js';
import type { Sheet } from './workbook.js';
import { nameOf, type Xml } from './xml.js';

const SHEET_DATA = nameOf('sheetData');
const MERGE_CELL = nameOf('mergeCell');
const ROW = nameOf('row');
const CELL = nameOf('c');
const VALUE = nameOf('v');
const INLINE = nameOf('is');
const CALCULATION = nameOf('f');
const REFERENCE = nameOf('r');
const STYLE = nameOf('s');
const TYPE = nameOf('t');

/** Each divides a whole number of up to 15 digits with one rounding, as parsing does. */
const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/** A plain decimal of up to 15 digits, or else NaN. */
function shortNumber(bytes: Uint8Array, from: number, to: number): number {
  const start = bytes[from] === 45 ? from + 1 : from;
  let digits = 0;
  let point = -1;
  for (let at = start; at < to; at++) {
    const digit = bytes[at] - 48;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (digit === -2 && point < 0) point = at;
    else return Number.NaN;
  }
  const count = to - start - (point < 0 ? 0 : 1);
  if (count < 1 || count > 15) return Number.NaN;
  const value = point < 0 ? digits : digits / POWERS_OF_TEN[to - point - 1];
  return start > from ? -value : value;
}

/** Takes a sheet's XML apart into cells. */
export class SheetParser {
  /** Whether there are no more rows in the area. */
  done = false;
  private readonly xml: Xml;
  private readonly styles: Uint8Array;
  private place: 'before' | 'within' | 'after' = 'before';
  private lastRow = 0;

  /** Only the values of the columns that are set in `wanted` are read, or without it, those of all. */
  constructor(
    sheet: Sheet,
    private readonly area: Area,
    private readonly wanted?: Uint8Array,
  ) {
    this.xml = sheet.openCells();
    this.styles = sheet.styles;
  }

  /** How much XML has been read. */
  get fetched(): number {
    return this.xml.fetched;
  }

  /** Adds the rows of one more chunk of XML. */
  async readInto(cells: Cells): Promise<void> {
    if (!(await this.xml.fetch())) throw this.xml.cutShort();
    this.done = this.xml.attempt(() => this.readRows(cells));
    cells.dropOpenRow();
  }

  /** Reads to the end, and so verifies the checksum. The areas that are merged are listed after the last row. */
  async finish(merged?: (area: Area) => void): Promise<void> {
    const { xml } = this;
    if (!merged) return xml.verify();
    await xml.eachTag(() => {
      if (xml.name !== MERGE_CELL || xml.closing) return;
      const [reference = ''] = xml.attributes('ref');
      const area = reference.includes(':') ? parseArea(reference) : undefined;
      if (area) merged(area);
    });
  }

  close(): Promise<void> {
    return this.xml.close();
  }

  private readRows(cells: Cells): void {
    const { xml } = this;
    while (this.place !== 'after' && this.lastRow < this.area.bottom) {
      const name = xml.next();
      if (name === SHEET_DATA) this.place = xml.closing || !xml.hasContent() ? 'after' : 'within';
      else if (name === ROW && !xml.closing && this.place === 'within') this.readRow(cells);
      xml.keep();
    }
  }

  private readRow(cells: Cells): void {
    const { xml, area } = this;
    let row = this.lastRow + 1;
    while (xml.attribute()) if (xml.key === REFERENCE) row = xml.integer();
    if (row <= this.lastRow) throw new Error(`the rows of the sheet are out of order after row ${this.lastRow}`);
    if (row > MAX_ROWS) throw new Refusal('LIMIT_EXCEEDED', `the sheet has more than ${MAX_ROWS} rows.`);
    if (row < area.top || row > area.bottom) xml.skip();
    else if (xml.hasContent()) {
      let column = -1;
      for (let name = xml.next(); !xml.closing; name = xml.next()) {
        if (name === CELL) column = this.readCell(cells, row, column + 1);
        else xml.skip();
      }
      if (xml.name !== ROW) throw xml.malformed();
      xml.hasContent();
      cells.endRow(row);
    }
    this.lastRow = row;
  }

  /** Gives the cell's column, which is `usual` unless it names another. */
  private readCell(cells: Cells, row: number, usual: number): number {
    const { xml } = this;
    const { bytes } = xml;
    let column = usual;
    let style = 0;
    let kind = Kind.Number;
    while (xml.attribute()) {
      if (xml.key === REFERENCE) {
        let letters = 0;
        for (let at = xml.from; at < xml.to && bytes[at] > 64; at++) letters = letters * 26 + (bytes[at] & 31);
        if (letters > 0) column = letters - 1;
      } else if (xml.key === STYLE) style = xml.integer();
      else if (xml.key === TYPE) kind = this.kindOfCell(row);
    }
    if (column >= MAX_COLUMNS) throw new Refusal('LIMIT_EXCEEDED', `row ${row} has more than ${MAX_COLUMNS} columns.`);
    if (column < this.area.left || column > this.area.right) xml.skip();
    else if (xml.hasContent()) {
      this.readContent(cells, row, column, kind, style >= 0 && style < this.styles.length ? this.styles[style] : 0);
    }
    return column;
  }

  /** By the attribute `t`, which is one of n, s, str, inlineStr, b, e and d. */
  private kindOfCell(row: number): Kind {
    const { bytes, from, to } = this.xml;
    const letter = bytes[from];
    if (letter === 115) return to - from === 1 ? Kind.Shared : Kind.Text;
    if (letter === 110 || to === from) return Kind.Number;
    if (letter === 105) return Kind.Text;
    if (letter === 98) return Kind.Boolean;
    if (letter === 101) return Kind.Error;
    if (letter === 100) return Kind.IsoDate;
    throw new Error(`a cell in row ${row} has a type that is not known`);
  }

  private readContent(cells: Cells, row: number, column: number, given: Kind, shown: number): void {
    const { xml } = this;
    let kind = given;
    let style = shown;
    let text: string | undefined = '';
    let from = 0;
    let to = 0;
    let hasValue = false;
    for (let name = xml.next(); !xml.closing; name = xml.next()) {
      if (name === INLINE || (name === VALUE && !hasValue)) {
        if (name === INLINE) kind = Kind.Text;
        text = name === INLINE ? richText(xml) : xml.text();
        ({ from, to } = xml);
        hasValue = true;
      } else {
        if (name === CALCULATION) style |= FORMULA;
        xml.skip();
      }
    }
    if (xml.name !== CELL) throw xml.malformed();
    xml.from = from;
    xml.to = to;
    if (text === undefined ? to === from : text === '') {
      // A formula whose result is an empty text has been calculated.
      if (style & FORMULA && !(hasValue && kind === Kind.Text)) cells.add(column, Kind.Uncalculated, style, 0);
      return;
    }
    // Whether a shared string is empty is not known yet, and decides whether the row is.
    if (kind !== Kind.Shared && this.wanted?.[column] === 0) cells.add(column, Kind.Unread, 0, 0);
    else if (kind >= Kind.Text) cells.addText(column, kind, style, text ?? xml.span());
    else {
      const value = text === undefined ? shortNumber(xml.bytes, from, to) : Number.NaN;
      if (Number.isNaN(value)) addSpelled(cells, row, column, kind, style, (text ?? xml.span()).trim());
      else cells.add(column, kind, style, value);
    }
  }
}

/** For a number, a boolean or an index that is not a short decimal. */
function addSpelled(cells: Cells, row: number, column: number, kind: Kind, style: number, text: string): void {
  if (text === '') return;
  const value = kind === Kind.Boolean ? Number(/^(true|1)$/i.test(text)) : Number(text.replace(/inf$/i, 'Infinity'));
  if (Number.isNaN(value) && !/^nan$/i.test(text))
    throw new Error(`cell ${cellName(row, column)} should hold a number`);
  const isLong = kind === Kind.Number && Math.abs(value) > Number.MAX_SAFE_INTEGER && /^-?\d{1,100}$/.test(text);
  if (isLong) cells.addText(column, Kind.LongNumber, style, text);
  else cells.add(column, kind, style, value);
}
