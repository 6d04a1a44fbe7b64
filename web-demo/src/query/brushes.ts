// A brush is a filter that keeps whole bars of a histogram. The bars that it keeps are the bits of a mask.

import { barCount, EMPTY } from '../data/bins.js';
import type { Column } from '../data/column.js';
import { dateText } from '../text/dates.js';
import { numberText } from '../text/numbers.js';
import { boundIn } from './filters.js';
import type { Filter } from './query.js';

export const ALL_BINS = ~0;

export function has(mask: number, bin: number): boolean {
  return ((mask >>> bin) & 1) === 1;
}

export function barsMask(first: number, last: number): number {
  return last < first ? 0 : (2 << last) - (1 << first);
}

/** The filter that keeps the bars from `first` to `last`. */
export function brushOver(column: Column, first: number, last: number): Filter {
  const { name, bins } = column;
  if (bins.kind === 'values') return { column: name, test: 'oneOf', values: bins.values.slice(first, last + 1) };
  const values = [bins.cuts[first - 1], bins.cuts[last]].map((cut) => (cut === undefined ? '' : cutText(cut, column)));
  if (values.join('') === '') return { column: name, test: 'present', values: [] };
  return { column: name, test: bins.kind === 'lengths' ? 'length' : 'between', values };
}

/** Undefined if the filter cuts through a bar. It must have no fault. */
export function maskOf({ test, values }: Filter, column: Column): number | undefined {
  const { bins } = column;
  if (test === 'empty') return 1 << EMPTY;
  if (test === 'present') return ~(1 << EMPTY);
  if (bins.kind === 'values') {
    const bars = (test === 'oneOf' ? values : values.slice(0, 1)).map((value) => bins.values.indexOf(value));
    if ((test !== 'oneOf' && test !== 'eq') || bars.includes(-1)) return undefined;
    return bars.reduce((mask, bar) => mask | (1 << bar), 0);
  }
  if (test !== (bins.kind === 'lengths' ? 'length' : 'between')) return undefined;
  const [from = '', below = ''] = values;
  // A bigint and a number can be equal only by comparison.
  const cutAt = (text: string) =>
    bins.cuts.findIndex((cut) => cut >= boundIn(text, column) && cut <= boundIn(text, column));
  if ([from, below].some((text) => text !== '' && cutAt(text) < 0)) return undefined;
  return barsMask(from === '' ? 0 : cutAt(from) + 1, below === '' ? barCount(bins) - 1 : cutAt(below));
}

export function barLabel(column: Column, bar: number): string {
  const { bins } = column;
  if (bins.kind === 'values') return bins.values[bar];
  const [from, below] = brushOver(column, bar, bar).values;
  const label = from && below ? `${from} to <${below}` : from ? `≥ ${from}` : below ? `< ${below}` : 'any';
  return bins.kind === 'lengths' ? `length ${label}` : label;
}

function cutText(cut: number, { type, style: { mark } }: Column): string {
  if (type === 'date') return dateText(new Date(cut));
  // Past 2^53, the shortest digits of a number are not its exact value.
  return numberText(Number.isInteger(cut) && Math.abs(cut) < 1e21 ? BigInt(cut) : cut, { mark });
}
