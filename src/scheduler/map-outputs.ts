import { MillraceError } from '../errors.js';
import { type Run, runBytes, sliceRun } from '../shuffle/run.js';
import type { ShuffleShape } from '../shuffle/shuffle-writer.js';
import type { BlockManager, BlockOwner } from '../storage/block-manager.js';
import type { ShuffleStats } from './step.js';

/** What the map tasks of one shuffle have written. It must not refer to the dependency, whose collection frees it. */
export class MapOutputs implements BlockOwner {
  users = 0;
  bytes = 0;
  /** Map tasks under way, for whichever job. */
  readonly running = new Map<number, Promise<unknown>>();
  private readonly outputs: (readonly Run[] | undefined)[];
  private readonly fingerprints: number[] = [];
  private missingCount: number;

  constructor(
    maps: number,
    private readonly shape: ShuffleShape,
    private readonly blocks: BlockManager,
  ) {
    this.outputs = Array.from({ length: maps }, () => undefined);
    this.missingCount = maps;
  }

  get complete(): boolean {
    return this.missingCount === 0;
  }

  missing(): number[] {
    return this.outputs.flatMap((runs, map) => (runs ? [] : map));
  }

  /** A recomputed output must match the lost one, as some reduce tasks may have read that already. */
  add(map: number, runs: readonly Run[], operator: () => string): void {
    // Rows that are dealt out in turn have the same counts in any order, so their contents must match too.
    const dealt = this.shape.layout === 'rows' ? runs.flatMap((run) => [...run.checksums]) : [];
    const fingerprint = fingerprintOf(Float64Array.from([...bucketRecords(runs, this.shape), ...dealt]));
    if ((this.fingerprints[map] ?? fingerprint) !== fingerprint) throw nondeterministic(operator());
    this.fingerprints[map] = fingerprint;
    this.outputs[map] = runs;
    this.missingCount--;
    for (const run of runs) {
      this.bytes += runBytes(run);
      this.blocks.assign(run.block, this);
    }
  }

  /** One partition's part of every output, in map order. */
  slices(partition: number): Run[] {
    const start = partition * this.shape.buckets;
    const end = start + this.shape.buckets;
    const runs = (this.outputs as Run[][]).flat();
    return runs.filter((run) => run.offsets[end] > run.offsets[start]).map((run) => sliceRun(run, start, end));
  }

  stats(): ShuffleStats {
    const counts = bucketRecords((this.outputs as Run[][]).flat(), this.shape);
    return { bytes: this.bytes, records: counts.reduce((sum, count) => sum + count, 0), bucketRecords: counts };
  }

  /** Forgets the output that has this block, and gives its map partition, or -1. */
  lose(block: number): number {
    const map = this.outputs.findIndex((runs) => runs?.some((run) => run.block === block));
    if (map >= 0) this.drop(map);
    return map;
  }

  release(): void {
    for (const map of this.outputs.keys()) this.drop(map);
  }

  private drop(map: number): void {
    const runs = this.outputs[map];
    if (!runs) return;
    for (const run of runs) {
      this.bytes -= runBytes(run);
      this.blocks.drop(run.block);
    }
    this.outputs[map] = undefined;
    this.missingCount++;
  }
}

function bucketRecords(runs: readonly Run[], { partitions, buckets }: ShuffleShape): Float64Array {
  const counts = new Float64Array(partitions * buckets);
  for (const run of runs) for (let bucket = 0; bucket < counts.length; bucket++) counts[bucket] += run.counts[bucket];
  return counts;
}

export function fingerprintOf(records: Float64Array): number {
  return records.reduce((hash, count) => Math.imul(hash, 0x01000193) ^ count, 1);
}

export function nondeterministic(operator: string): MillraceError {
  return new MillraceError(
    'NONDETERMINISTIC',
    `Lost input of ${operator} was recomputed, and came out differently. Its callbacks or files do not give the ` +
      'same rows each time, so rows could be lost or repeated. Make them repeatable, or checkpoint() their result.',
  );
}
