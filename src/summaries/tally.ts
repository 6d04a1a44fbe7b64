import { keySources, labelOf, type Source, type Summary } from './spec.js';

/**
 * How many rows there were, and then in how many each source gave undefined: the key's sources, and each aggregate's
 * value and rank.
 */
export type Tally = Float64Array;

/** A message for each source that gave undefined for every row, and so is most likely misspelt. */
export function missingSources(summary: Summary, tally: Tally): string[] {
  const sources: (readonly [string, Source | undefined])[] = [
    ...keySources(summary).map((source) => ['The key', source] as const),
    ...summary.specs.flatMap((spec) => [[labelOf(spec), spec[2]] as const, [labelOf(spec), spec[3]] as const]),
  ];
  return sources
    .filter(([, source], index) => source !== undefined && tally[0] > 0 && tally[1 + index] >= tally[0])
    .map(([label, source]) =>
      typeof source === 'string'
        ? `${label} names the field '${source}', which no row has. Check its spelling, and use a function for a nested field.`
        : `${label} has a function that gave undefined for every row. Check the spelling of its fields, and that it returns a value, or null for none.`,
    );
}
