/** What a cell holds, and so what its number in `Cells.values` means. */
export enum Kind {
  Empty,
  /** Something in a column that is not read. */
  Unread,
  Number,
  Boolean,
  /** An index into the workbook's shared strings. */
  Shared,
  /** A formula with no stored value. */
  Uncalculated,
  // The rest are indexes into `Cells.texts`.
  Text,
  Error,
  IsoDate,
  /** A whole number that has more digits than a double is sure to keep. */
  LongNumber,
}

/** Set in `Cells.styles` beside a `Shown`. */
export const FORMULA = 128;

function doubled<T extends Uint8Array | Uint16Array | Float64Array>(array: T): T {
  const grown = new (array.constructor as new (length: number) => T)(2 * array.length);
  grown.set(array);
  return grown;
}

/** The cells that are not empty in some rows of a sheet. Row `i` has those from `starts[i]` up to `starts[i + 1]`. */
export class Cells {
  /** As the sheet shows them. */
  readonly rows: number[] = [];
  readonly starts: number[] = [0];
  readonly texts: string[] = [];
  columns = new Uint16Array(1024);
  kinds = new Uint8Array(1024);
  styles = new Uint8Array(1024);
  values = new Float64Array(1024);
  private count = 0;
  private textBytes = 0;

  /** About the memory held. */
  get bytes(): number {
    return 24 * this.count + 16 * this.rows.length + this.textBytes;
  }

  add(column: number, kind: Kind, style: number, value: number): void {
    const at = this.count++;
    if (at === this.kinds.length) {
      this.columns = doubled(this.columns);
      this.kinds = doubled(this.kinds);
      this.styles = doubled(this.styles);
      this.values = doubled(this.values);
    }
    this.columns[at] = column;
    this.kinds[at] = kind;
    this.styles[at] = style;
    this.values[at] = value;
  }

  addText(column: number, kind: Kind, style: number, text: string): void {
    this.textBytes += 32 + 2 * text.length;
    this.add(column, kind, style, this.texts.push(text) - 1);
  }

  /** Makes a row of the cells added since the last, unless there are none. */
  endRow(row: number): void {
    if (this.count === this.starts[this.rows.length]) return;
    this.rows.push(row);
    this.starts.push(this.count);
  }

  /** Forgets the cells added since the last row. */
  dropOpenRow(): void {
    this.count = this.starts[this.rows.length];
  }

  clear(): void {
    this.rows.length = this.texts.length = this.count = this.textBytes = 0;
    this.starts.length = 1;
  }
}
