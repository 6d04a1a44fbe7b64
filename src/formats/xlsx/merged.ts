import type { Area } from './area.js';
import { Cells, Kind } from './cells.js';

interface Held {
  readonly kind: Kind;
  readonly style: number;
  readonly value: number | string;
}

/** A merged area whose first cell has been seen. */
interface Open extends Held {
  readonly area: Area;
}

/** The cells of one row, by column. */
function heldIn(cells: Cells, index: number): Map<number, Held> {
  const held = new Map<number, Held>();
  for (let cell = cells.starts[index]; cell < cells.starts[index + 1]; cell++) {
    const [kind, style, value] = [cells.kinds[cell], cells.styles[cell], cells.values[cell]];
    held.set(cells.columns[cell], { kind, style, value: kind >= Kind.Text ? cells.texts[value] : value });
  }
  return held;
}

/** The cells to parse: `area`, and the first cells of merged areas that start above it or to its left. */
export function withMerged(area: Area, merged: readonly Area[]): Area {
  const left = merged.reduce((least, each) => Math.min(least, each.left), area.left);
  return { ...area, top: Math.min(area.top, merged[0]?.top ?? area.top), left };
}

/** Repeats the first cell of each merged area in its others, for rows that come in order. It gives only the cells `within`. */
export class MergeFiller {
  private next = 0;
  private open: Open[] = [];
  private lastRow = 0;

  /**
   * `areas` are in the order of their top rows. Above `firstRow`, in a title or header, only their first column is filled.
   * A row that has no cell of its own is filled only with `keepsBlanks`, as it would otherwise repeat the row above.
   */
  constructor(
    private readonly areas: readonly Area[],
    private readonly within: Area,
    private readonly firstRow: number,
    private readonly keepsBlanks = false,
  ) {}

  /** Gives the rows in batches, as filling may make them far larger. */
  *fill(cells: Cells): Generator<Cells> {
    const filled = new Cells();
    for (let index = 0; index < cells.rows.length; ) {
      const gap = Math.max(this.lastRow + 1, this.firstRow);
      if (this.keepsBlanks && this.open.length > 0 && gap < cells.rows[index]) this.fillRow(gap, new Map(), filled);
      else this.fillRow(cells.rows[index], heldIn(cells, index++), filled);
      if (filled.bytes < 4 << 20) continue;
      yield filled;
      filled.clear();
    }
    yield filled;
  }

  private fillRow(row: number, held: Map<number, Held>, filled: Cells): void {
    this.lastRow = row;
    this.open = this.open.filter(({ area }) => area.bottom >= row);
    for (; this.areas[this.next]?.top <= row; this.next++) {
      const area = this.areas[this.next];
      const first = area.top === row && held.get(area.left);
      const overlaps = ({ area: other }: Open) => other.left <= area.right && area.left <= other.right;
      if (first && !this.open.some(overlaps)) this.open.push({ ...first, area });
    }
    if (row < this.within.top) return;
    for (const merged of this.open) {
      const { left, right } = merged.area;
      for (let column = left; column <= (row < this.firstRow ? left : right); column++) held.set(column, merged);
    }
    for (const [column, { kind, style, value }] of held) {
      if (column < this.within.left) continue;
      if (typeof value === 'string') filled.addText(column, kind, style, value);
      else filled.add(column, kind, style, value);
    }
    filled.endRow(row);
  }
}
