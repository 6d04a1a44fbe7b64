import type { Heading, Result } from '../query/result.js';
import { cellText, isNumber } from '../text/cells.js';

const RANKED_BARS = 12;
const MAX_SERIES = 8;
const MAX_POINTS = 1000;
/** More groups than this, in sequence, make a line. */
const SEQUENCE_BARS = 31;

export interface Plot {
  readonly kind: 'line' | 'columns' | 'bars';
  readonly measure: Heading;
  readonly caption: string;
  readonly labels: readonly string[];
  /** Each has a value for each label. */
  readonly series: readonly { readonly name: string; readonly values: readonly unknown[] }[];
}

/** With several keys, the last gives the series and the others the labels. */
export function plotOf(
  { headings, rows, sequential, cut }: Pick<Result, 'headings' | 'rows' | 'sequential' | 'cut'>,
  measure: Heading,
): Plot | undefined {
  const keys = headings.filter(({ isKey }) => isKey);
  if (keys.length === 0) return undefined;
  const textOf = (row: (typeof rows)[number], among: readonly Heading[]): string =>
    among.map(({ name, style }) => cellText(row[name], style) || '(empty)').join(' · ');
  const last = keys.slice(-1);
  const splits = keys.length > 1 && (sequential || new Set(rows.map((row) => textOf(row, last))).size <= MAX_SERIES);

  const places = new Map<string, number>();
  const series = new Map<string, unknown[]>();
  let whole = !cut;
  for (const row of rows) {
    const label = textOf(row, splits ? keys.slice(0, -1) : keys);
    if (!places.has(label) && places.size === (sequential ? MAX_POINTS : RANKED_BARS)) {
      whole = false;
      if (splits) continue;
      break;
    }
    const place = places.get(label) ?? places.size;
    const name = splits ? textOf(row, last) : measure.name;
    const values = series.get(name) ?? [];
    // Rows of the user's own code may have the same label.
    if (values[place] !== undefined) return undefined;
    values[place] = row[measure.name];
    places.set(label, place);
    series.set(name, values);
  }
  const weight = (values: unknown[]) =>
    values.reduce((sum: number, value) => sum + (isNumber(value) ? Math.abs(Number(value)) : 0), 0);
  const largest = [...series].sort((a, b) => weight(b[1]) - weight(a[1])).slice(0, MAX_SERIES);
  const limits = [
    !whole && `the first ${places.size}`,
    series.size > MAX_SERIES && `the largest ${MAX_SERIES} of ${series.size}`,
  ].filter(Boolean);
  return {
    kind: !sequential ? 'bars' : places.size * largest.length > SEQUENCE_BARS && places.size > 4 ? 'line' : 'columns',
    measure,
    caption: `by ${keys.map(({ name }) => name).join(' and ')}${limits.length > 0 ? ` (${limits.join(', ')})` : ''}`,
    labels: [...places.keys()],
    // By name, so that a series keeps its colour as the filters change.
    series: largest.sort(([a], [b]) => a.localeCompare(b)).map(([name, values]) => ({ name, values })),
  };
}
