/** A rectangle of cells. Rows count from 1, as a sheet shows them, and columns from 0. Both ends are included. */
export interface Area {
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
}

export const MAX_COLUMNS = 16_384;
/** Excel stops at 2^20 rows, and LibreOffice at this. */
export const MAX_ROWS = 2 ** 24;

export const WHOLE_SHEET: Area = { top: 1, bottom: MAX_ROWS, left: 0, right: MAX_COLUMNS - 1 };

const REFERENCE = /^([A-Z]{0,3})([1-9]\d{0,7})?(?::([A-Z]{0,3})([1-9]\d{0,7})?)?$/;

function columnAt(letters: string): number {
  return [...letters].reduce((column, letter) => column * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}

/** An end that is left out is open. Undefined if the text names no cells. */
export function parseArea(text: string): Area | undefined {
  const [, left, top, right, bottom] = REFERENCE.exec(text.toUpperCase().replaceAll('$', '')) ?? [];
  if (!left && !top) return undefined;
  const area = {
    top: Number(top ?? 1),
    bottom: Math.min(Number(bottom ?? MAX_ROWS), MAX_ROWS),
    left: left ? columnAt(left) : 0,
    right: right ? columnAt(right) : MAX_COLUMNS - 1,
  };
  return area.top <= area.bottom && area.left <= area.right && area.right < MAX_COLUMNS ? area : undefined;
}

export function columnName(column: number): string {
  const letter = String.fromCharCode(65 + (column % 26));
  return column < 26 ? letter : columnName(Math.floor(column / 26) - 1) + letter;
}

export function cellName(row: number, column: number): string {
  return columnName(column) + row;
}
