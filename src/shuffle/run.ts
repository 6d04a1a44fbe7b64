import type { ValueTables } from './value-writer.js';

/** One block of records in bucket order, and its index. A bucket's part of a run is a segment. */
export interface Run {
  readonly block: number;
  /** Where each segment starts, and then where the last one ends. */
  readonly offsets: Uint32Array;
  readonly counts: Uint32Array;
  readonly checksums: Uint32Array;
  readonly tables: ValueTables;
  readonly compressed: boolean;
}

/** The index of some consecutive buckets alone, as one partition's reader needs it. */
export function sliceRun(run: Run, start: number, end: number): Run {
  return {
    ...run,
    offsets: run.offsets.slice(start, end + 1),
    counts: run.counts.slice(start, end),
    checksums: run.checksums.slice(start, end),
  };
}

export function runBytes(run: Run): number {
  return run.offsets[run.counts.length] - run.offsets[0];
}
