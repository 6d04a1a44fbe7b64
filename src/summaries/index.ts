// Workers load this for the first summary that they run.

export { SummaryMerger } from './merging.js';
export { PartialSummary } from './partial.js';
export { ValueSorter } from './sorted-values.js';
