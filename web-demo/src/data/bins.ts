// Chooses a column's bars, and finds the bar of a value.

import { plainText } from '../text/cells.js';
import { DAY_MS } from '../text/dates.js';
import { type Bins, type ColumnType, isOrdered } from './column.js';
import type { Profile } from './profile.js';

/** A column has this many bins, so that any choice of them fits the bits of an integer. The bars come first. */
export const SLOTS = 32;
/** For rows that are not to be counted. */
export const LEFT_OUT = 29;
/** For NaN, and for text that has no bar of its own. */
export const OTHER = 30;
export const EMPTY = 31;

const MAX_RANGES = 26;
export const MAX_VALUES = 16;
const MINUTE_MS = 60_000;
const TIME_STEPS = [
  ...[1, 10, 100, 1000, 5000, 15_000],
  ...[1, 5, 15, 30, 60, 180, 360, 720].map((minutes) => minutes * MINUTE_MS),
  ...[1, 2, 7, 14].map((days) => days * DAY_MS),
];

export function barCount(bins: Bins): number {
  return bins.kind === 'values' ? bins.values.length : bins.cuts.length + 1;
}

export function chooseBins(type: ColumnType, { least, greatest, sample }: Profile): Bins {
  if (isOrdered({ type })) {
    const numbers = sample.map(Number).filter(Number.isFinite);
    const [low, high] = withoutOutliers(numbers, Number(least), Number(greatest));
    const cuts = type === 'date' ? dateCuts(low, high, numbers) : roundCuts(low, high, grainOf(numbers));
    return { kind: 'ranges', cuts };
  }
  const texts = sample.map(plainText);
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, MAX_VALUES);
  const covered = commonest.reduce((sum, [, count]) => sum + count, 0);
  const repeats = covered >= texts.length / 10 && covered > 2 * commonest.length;
  if (counts.size <= MAX_VALUES || repeats) return { kind: 'values', values: commonest.map(([text]) => text) };
  // Where hardly a value repeats, as in names and comments, the lengths say more.
  const lengths = texts.map(({ length }) => length).sort((a, b) => a - b);
  return {
    kind: 'lengths',
    cuts: roundCuts(...withoutOutliers(lengths, lengths[0], lengths[lengths.length - 1])),
  };
}

/** A few far values would squeeze all the rest into one bar. They go to the open bars at the ends. */
function withoutOutliers(sample: readonly number[], least: number, greatest: number): [number, number] {
  const sorted = Float64Array.from(sample).sort();
  const tail = Math.floor(sorted.length / 100);
  const [low, high] = [sorted[tail], sorted[sorted.length - 1 - tail]];
  if (!(high > low)) return [least, greatest];
  const reach = (high - low) / 2;
  return [least < low - reach ? low : least, greatest > high + reach ? high : greatest];
}

/** Bars that are narrower than the values' last digit would leave gaps. */
function grainOf(numbers: readonly number[]): number {
  const digits = [0, 1, 2, 3].find((each) => numbers.every((number) => Number(number.toFixed(each)) === number));
  return digits === undefined ? 0 : 1 / 10 ** digits;
}

/** Multiples of 1, 2 or 5 times a power of ten, above `low` and up to `high`. */
function roundCuts(low: number, high: number, grain = 1): number[] {
  const least = Math.max(high / MAX_RANGES - low / MAX_RANGES, grain);
  if (!(least > 0 && high > low)) return [];
  const power = Math.floor(Math.log10(least));
  const factor = [1, 2, 5].find((each) => each * 10 ** power >= least) ?? 10;
  const first = Math.floor(low / (factor * 10 ** power));
  // Made from text, since 3 * 0.1 is not 0.3.
  const cuts = Array.from({ length: MAX_RANGES + 2 }, (_, at) => Number(`${(first + at) * factor}e${power}`));
  return [...new Set(cuts)].filter((cut) => cut > low && cut <= high);
}

function dateCuts(low: number, high: number, sample: readonly number[]): number[] {
  if (!(high > low)) return [];
  const days = sample.every((time) => time % DAY_MS === 0);
  const step = TIME_STEPS.find((each) => each * MAX_RANGES >= high - low && (!days || each >= DAY_MS));
  if (step) return multiples(step, low, high);
  const [from, to] = [low, high].map((time) => new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth());
  const months = [1, 2, 3, 6].find((each) => each * MAX_RANGES >= to - from);
  const cuts = months
    ? multiples(months, from, to)
    : roundCuts(Math.floor(from / 12), Math.floor(to / 12)).map((year) => year * 12);
  // A filter can name only the years of four digits.
  return cuts.filter((month) => month >= 0 && month < 120_000).map((month) => new Date(0).setUTCFullYear(0, month));
}

function multiples(step: number, above: number, upTo: number): number[] {
  const first = Math.floor(above / step) + 1;
  return Array.from({ length: Math.floor(upTo / step) - first + 1 }, (_, at) => (first + at) * step);
}

/** It makes the comparisons that a brush's filter makes, so a bar counts exactly the rows that choosing it leaves. */
export function binnerFor(bins: Bins): (value: unknown) => number {
  if (bins.kind === 'values') {
    const places = new Map<string, number>(bins.values.map((value, bar) => [value, bar]));
    places.set('', EMPTY);
    return (value) => places.get(plainText(value)) ?? OTHER;
  }
  const cuts = Float64Array.from(bins.cuts);
  const count = cuts.length;
  const [first, barsPerUnit] = [cuts[0], (count - 1) / (cuts[count - 1] - cuts[0])];
  // The bars are about equally wide, so a guess is nearly always right. A binary search mispredicts its branches.
  const barOf = (place: number): number => {
    let bar = Math.max(0, Math.min(count, (Number(place) - first) * barsPerUnit + 1)) | 0;
    while (bar > 0 && place < cuts[bar - 1]) bar--;
    while (bar < count && place >= cuts[bar]) bar++;
    return bar;
  };
  if (bins.kind === 'lengths') return (value) => ((value ?? '') === '' ? EMPTY : barOf(plainText(value).length));
  return (value) => {
    if (typeof value === 'number') return Number.isNaN(value) ? OTHER : barOf(value);
    if (value === null || value === undefined) return EMPTY;
    // A bigint is compared as it is, since its number may be rounded.
    return barOf((value instanceof Date ? value.getTime() : value) as number);
  };
}
