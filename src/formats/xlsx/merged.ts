import type { Area } from './area.js';
import { Cells, Kind } from './cells.js';

/** A merged area whose first cell has been seen. */
interface Open {
  readonly area: Area;
  readonly kind: Kind;
  readonly style: number;
  readonly value: number | string;
}

/** Repeats the first cell of each merged area in its others, for rows that come in order. */
export class MergeFiller {
  private next = 0;
  private open: Open[] = [];

  /** `areas` are in the order of their top rows. Above `firstRow`, in a title or header, only their first column is filled. */
  constructor(
    private readonly areas: readonly Area[],
    private readonly firstRow: number,
  ) {}

  /** Gives the same rows in batches, as filling may make them far larger. */
  *fill(cells: Cells): Generator<Cells> {
    const filled = new Cells();
    for (let index = 0; index < cells.rows.length; index++) {
      this.fillRow(cells, index, filled);
      if (filled.bytes < 4 << 20) continue;
      yield filled;
      filled.clear();
    }
    yield filled;
  }

  private fillRow(cells: Cells, index: number, filled: Cells): void {
    const row = cells.rows[index];
    const held = new Map<number, Omit<Open, 'area'>>();
    for (let cell = cells.starts[index]; cell < cells.starts[index + 1]; cell++) {
      const [kind, style, value] = [cells.kinds[cell], cells.styles[cell], cells.values[cell]];
      held.set(cells.columns[cell], { kind, style, value: kind >= Kind.Text ? cells.texts[value] : value });
    }
    this.open = this.open.filter(({ area }) => area.bottom >= row);
    for (; this.areas[this.next]?.top <= row; this.next++) {
      const area = this.areas[this.next];
      const first = area.top === row && held.get(area.left);
      const overlaps = ({ area: other }: Open) => other.left <= area.right && area.left <= other.right;
      if (first && !this.open.some(overlaps)) this.open.push({ ...first, area });
    }
    for (const merged of this.open) {
      const { left, right } = merged.area;
      for (let column = left; column <= (row < this.firstRow ? left : right); column++) held.set(column, merged);
    }
    for (const [column, { kind, style, value }] of held) {
      if (typeof value === 'string') filled.addText(column, kind, style, value);
      else filled.add(column, kind, style, value);
    }
    filled.endRow(row);
  }
}
