import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { barCount, OTHER } from '../data/bins.js';
import type { Column } from '../data/column.js';
import { ALL_BINS, barLabel, has } from '../query/brushes.js';
import { cellText } from '../text/cells.js';
import { counted, numberText } from '../text/numbers.js';

export type Bars = readonly [first: number, last: number];

interface Props {
  readonly column: Column;
  /** By bin. Undefined until they are known. */
  readonly counts: readonly number[] | undefined;
  readonly mask: number;
  onApproach(): void;
  /** Undefined clears the brush. `done` is false while a drag goes on. */
  onBrush(bars: Bars | undefined, done: boolean): void;
}

const HEIGHT = 100;

/** Drag over the bars to keep their rows. With a keyboard, the arrows move, Shift extends and Delete clears. */
export function Histogram({ column, counts, mask, onApproach, onBrush }: Props): VNode {
  const { bins, style } = column;
  const bars = barCount(bins);
  const [pointed, setPointed] = useState<number | undefined>(undefined);
  const drag = useRef<{ anchor: number; bar: number; moved: boolean } | undefined>(undefined);
  const cursor = useRef({ anchor: 0, bar: -1 });
  const heights = [...(counts?.slice(0, bars) ?? []), ...(counts?.[OTHER] ? [counts[OTHER]] : [])];
  const slots = Math.max(bars, heights.length, bins.kind === 'ranges' ? 1 : 4);
  // The rest of a long tail of categories would dwarf those that are shown.
  const tallest = Math.max(1, ...heights.slice(0, bars));
  const path = (test: (bar: number) => boolean): string =>
    heights
      .map((count, bar) => {
        const height = Math.min(HEIGHT, Math.max(4, (count / tallest) * HEIGHT));
        return count > 0 && test(bar) ? `M${bar + 0.06} ${HEIGHT}v${-height}h0.88v${height}z` : '';
      })
      .join('');

  const slotAt = (event: PointerEvent): number => {
    const { left, width } = (event.currentTarget as HTMLElement).getBoundingClientRect();
    return Math.max(
      0,
      Math.min(Math.max(bars, heights.length) - 1, Math.floor(((event.clientX - left) / width) * slots)),
    );
  };
  const brush = (ends: { anchor: number; bar: number }, done: boolean): void => {
    cursor.current = ends;
    onBrush([Math.min(ends.anchor, ends.bar), Math.max(ends.anchor, ends.bar)], done);
  };
  const onPointerDown = (event: PointerEvent): void => {
    const bar = slotAt(event);
    if (event.button !== 0 || bar >= bars) return;
    (event.currentTarget as HTMLElement).setPointerCapture(event.pointerId);
    drag.current = { anchor: bar, bar, moved: false };
  };
  const onPointerMove = (event: PointerEvent): void => {
    setPointed(slotAt(event));
    const bar = Math.min(bars - 1, slotAt(event));
    if (!drag.current || drag.current.bar === bar) return;
    drag.current = { ...drag.current, bar, moved: true };
    brush(drag.current, false);
  };
  const onPointerEnd = (event: PointerEvent): void => {
    const ends = drag.current;
    drag.current = undefined;
    if (!ends || (event.type === 'pointercancel' && !ends.moved)) return;
    if (!ends.moved && mask === 1 << ends.bar) onBrush(undefined, true);
    else brush(ends, true);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -bars, End: bars }[event.key];
    const clears = event.key === 'Delete' || event.key === 'Backspace';
    if (!clears && (step === undefined || bars === 0)) return;
    event.preventDefault();
    const bar = Math.max(0, Math.min(bars - 1, (mask === ALL_BINS ? -1 : cursor.current.bar) + (step ?? 0)));
    setPointed(clears ? undefined : bar);
    if (clears) onBrush(undefined, true);
    else brush({ anchor: event.shiftKey && mask !== ALL_BINS ? cursor.current.anchor : bar, bar }, true);
  };

  const label = (bar: number): string => (bar < bars ? barLabel(column, bar) : 'other');
  const ends =
    pointed === undefined
      ? caption(column)
      : [label(pointed), numberText(heights[pointed] ?? 0, { mark: style.mark, grouped: true })];
  return (
    <>
      <div
        class="histogram"
        role="slider"
        tabIndex={0}
        aria-label={`Histogram of ${column.name}. Arrows choose a bar, Shift adds bars and Delete clears`}
        aria-valuemin={1}
        aria-valuemax={slots}
        aria-valuenow={(pointed ?? 0) + 1}
        aria-valuetext={
          pointed === undefined ? ends.join(' to ') : `${ends[0]}: ${counted(heights[pointed] ?? 0, 'row')}`
        }
        onPointerEnter={onApproach}
        onFocus={onApproach}
        onPointerLeave={() => setPointed(undefined)}
        onBlur={() => setPointed(undefined)}
        onPointerUp={onPointerEnd}
        onPointerCancel={onPointerEnd}
        {...{ onPointerDown, onPointerMove, onKeyDown }}
      >
        <svg viewBox={`0 0 ${slots} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
          {pointed !== undefined && <rect class="pointed" x={pointed} width="1" height={HEIGHT} />}
          <path class="passed" d={path((bar) => bar >= bars || !has(mask, bar))} />
          <path class={mask === ALL_BINS ? 'kept' : 'brushed'} d={path((bar) => bar < bars && has(mask, bar))} />
        </svg>
      </div>
      <div class={pointed === undefined ? 'caption' : 'caption reading'} aria-hidden="true">
        {ends.map((text, at) => (
          <span key={at} title={text}>
            {text}
          </span>
        ))}
      </div>
    </>
  );
}

function caption({ bins, range, style }: Column): string[] {
  const [least, greatest] = range?.map((end) => cellText(end, style).split(' ')) ?? [];
  // There is room for the days of two dates, or else for their times.
  if (least)
    return least[0] === greatest[0]
      ? [least, greatest].map((parts) => parts[parts.length - 1])
      : [least[0], greatest[0]];
  return bins.kind === 'values' ? [bins.values.join(', ')] : bins.kind === 'lengths' ? ['by length'] : [];
}
