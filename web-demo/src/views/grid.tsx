// A table of any length and width. Only the cells in sight are in the document.

import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Row } from '../data/column.js';
import type { Sort } from '../query/query.js';
import { type CellStyle, cellText } from '../text/cells.js';

const ROW_HEIGHT = 26;
const CHARACTER_WIDTH = 8.2;
/** Browsers cap an element's height. Past this, a pixel of the scrollbar stands for more than one of the rows. */
const MAX_HEIGHT = 8_000_000;
const MAX_CELL_TEXT = 500;

export interface GridColumn {
  readonly name: string;
  readonly style: CellStyle;
  readonly width: number;
  readonly numeric: boolean;
  head(): ComponentChildren;
}

interface Props {
  readonly label: string;
  readonly columns: readonly GridColumn[];
  readonly headHeight: number;
  readonly size: number;
  /** Undefined while a row is on its way. */
  readonly rows: { at(index: number): Row | undefined };
  /** When this changes, the grid goes back to its first row. */
  readonly subject?: unknown;
  /** A column that is to be in sight at first. */
  readonly startAt?: string;
  readonly sort?: Sort;
  /** The head of a first column of row numbers, which is given a way to go to a row. */
  corner?(goTo: (index: number) => void): ComponentChildren;
  onShow?(from: number, to: number): void;
}

export function widthFor(characters: number, least: number): number {
  return Math.round(Math.max(least, Math.min(340, characters * CHARACTER_WIDTH + 22)));
}

export function Grid({ label, columns, headHeight, size, rows, subject, startAt, sort, corner, onShow }: Props): VNode {
  const { scroller, box, first, fitting, height, goTo, handlers } = useScrolling(size, headHeight);
  const end = Math.min(size, first + fitting + 1);
  useLayoutEffect(() => goTo(0), [subject]);
  useLayoutEffect(() => onShow?.(first, end), [rows, first, end]);

  const gutter = corner ? widthFor(String(size).length, 56) : 0;
  const natural = columns.reduce((sum, { width }) => sum + width, 0);
  const stretch = Math.max(1, (box.width - gutter) / natural);
  let left = 0;
  const placed = columns.map((column, at) => {
    left += column.width * stretch;
    return { column, at, start: left - column.width * stretch, end: left };
  });
  useLayoutEffect(() => {
    const end = placed.find(({ column }) => column.name === startAt)?.end;
    if (end) scroller.current?.scrollTo(gutter + end - scroller.current.clientWidth * 0.7, 0);
  }, []);
  // One more on each side, so that Tab can reach the next column.
  const shown = placed.filter(
    ({ at }) =>
      placed[Math.min(at + 1, placed.length - 1)].end > box.left &&
      placed[Math.max(at - 1, 0)].start < box.left + box.width,
  );
  const offset = shown[0]?.start ?? 0;
  const direction = sort?.descending ? 'descending' : 'ascending';
  return (
    <section
      class="grid"
      ref={scroller}
      aria-label={label}
      // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it.
      tabIndex={0}
      style={pixels({ scrollPaddingLeft: gutter })}
      {...handlers}
    >
      <div style={pixels({ height, width: Math.floor(gutter + left) })}>
        <div class="window" style={pixels({ height: Math.min(height, box.height) })}>
          <table
            aria-rowcount={size + 1}
            aria-colcount={columns.length + (corner ? 1 : 0)}
            style={pixels({ marginLeft: offset, width: Math.floor(gutter + (shown.at(-1)?.end ?? 0) - offset) })}
          >
            <thead>
              <tr aria-rowindex={1} style={pixels({ height: headHeight })}>
                {corner && (
                  <th class="gutter" scope="col" style={pixels({ width: gutter })}>
                    {corner(goTo)}
                  </th>
                )}
                {shown.map(({ column, at }) => (
                  <th
                    key={column.name}
                    scope="col"
                    aria-colindex={at + (corner ? 2 : 1)}
                    aria-sort={sort?.by === column.name ? direction : undefined}
                    style={pixels({ width: column.width * stretch })}
                  >
                    {column.head()}
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {Array.from({ length: Math.max(0, end - first) }, (_, place) => (
                <tr key={place} aria-rowindex={first + place + 2} style={pixels({ height: ROW_HEIGHT })}>
                  {corner && (
                    <th class="gutter" scope="row">
                      {first + place + 1}
                    </th>
                  )}
                  {shown.map(({ column }) => cell(rows.at(first + place), column))}
                </tr>
              ))}
            </tbody>
          </table>
          {size === 0 && corner && <p class="nothing">No rows pass the filters.</p>}
        </div>
      </div>
    </section>
  );
}

function pixels(lengths: Record<string, number>): Record<string, string> {
  return Object.fromEntries(Object.entries(lengths).map(([name, length]) => [name, `${length}px`]));
}

function cell(row: Row | undefined, { name, style, numeric }: GridColumn): VNode {
  if (!row) return <td key={name} class="waiting" />;
  const value = Object.hasOwn(row, name) ? row[name] : undefined;
  const whole = cellText(value, style);
  const text = whole.length > MAX_CELL_TEXT ? `${whole.slice(0, MAX_CELL_TEXT)}…` : whole;
  return (
    <td
      key={name}
      class={`${numeric ? 'number' : ''} ${text === '' ? 'gap' : ''}`}
      title={style.rounding ? cellText(value, { mark: style.mark }) : text}
    >
      {text}
    </td>
  );
}

/** The first row in sight is the state. The scrollbar follows it, and moves it. */
function useScrolling(size: number, headHeight: number) {
  const scroller = useRef<HTMLElement>(null);
  const [box, setBox] = useState({ left: 0, width: 0, height: 0 });
  const [first, setFirst] = useState(0);
  const position = useRef({ row: 0, top: 0 });
  const fitting = Math.max(1, Math.floor((box.height - headHeight - 1) / ROW_HEIGHT));
  const last = Math.max(0, size - fitting);
  const travel = Math.min(MAX_HEIGHT, last * ROW_HEIGHT);

  const goTo = (index: number): void => {
    const element = scroller.current as HTMLElement;
    const row = Math.max(0, Math.min(last, index));
    // Setting it forces a layout.
    if (row === 0 && position.current.top === 0 && position.current.row === 0) return;
    element.scrollTop = last === 0 ? 0 : (row / last) * travel;
    position.current = { row, top: element.scrollTop };
    setFirst(Math.round(row));
  };
  const measure = (): void => {
    const { scrollLeft: left, clientWidth: width, clientHeight: height } = scroller.current as HTMLElement;
    setBox((old) =>
      old.left === left && old.width === width && old.height === height ? old : { left, width, height },
    );
  };
  useLayoutEffect(() => {
    const observer = new ResizeObserver(measure);
    observer.observe(scroller.current as HTMLElement);
    measure();
    return () => observer.disconnect();
  }, []);

  const handlers = {
    onScroll(): void {
      const top = (scroller.current as HTMLElement).scrollTop;
      measure();
      if (top === position.current.top || travel === 0) return;
      position.current = { row: top >= travel - 1 ? last : Math.max(0, top / travel) * last, top };
      setFirst(Math.round(position.current.row));
    },
    // On a scaled scrollbar, the browser's own steps would pass over rows.
    onWheel(event: WheelEvent): void {
      if (travel < MAX_HEIGHT || event.ctrlKey || event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
        return;
      event.preventDefault();
      goTo(position.current.row + event.deltaY * [1 / ROW_HEIGHT, 1, fitting][event.deltaMode]);
    },
    onKeyDown(event: KeyboardEvent): void {
      const step = { ArrowUp: -1, ArrowDown: 1, PageUp: -fitting, PageDown: fitting, Home: -size, End: size }[
        event.key
      ];
      if (step === undefined || event.target !== scroller.current) return;
      event.preventDefault();
      goTo(position.current.row + step);
    },
  };
  return { scroller, box, first: Math.min(first, last), fitting, height: box.height + travel, goTo, handlers };
}

export function SortButton({ name, sort, onSort }: { name: string; sort: Sort | undefined; onSort(): void }): VNode {
  return (
    <button type="button" class="sort" title={`Sort by ${name}`} onClick={onSort}>
      <span>{name}</span>
      {sort?.by === name && <i aria-hidden="true">{sort.descending ? '↓' : '↑'}</i>}
    </button>
  );
}
