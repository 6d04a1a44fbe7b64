import { SummaryMethods } from './summary-methods.js';

/**
 * A lazy, partitioned collection of rows: Spark's RDD. Transformations give a new dataset at once and compute nothing.
 * Actions run a job and return a promise. Methods on keys take datasets of `[key, value]` pairs.
 */
export class Dataset<T> extends SummaryMethods<T> {}
