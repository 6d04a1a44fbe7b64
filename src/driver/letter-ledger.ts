// The driver loads this only for dead letters.

import { isFraction, pastLimit, setAsideCount } from '../calls/limit.js';
import type { LetterReport, Policy } from '../calls/policy.js';
import type { Delivery, Job } from '../scheduler/job.js';
import type { JobInfo } from '../scheduler/metrics.js';
import type { FeedCursor, ShuffleDependency } from '../scheduler/step.js';
import { describeSite } from '../scheduler/task-error.js';
import type { Engine } from './engine.js';
import { LetterShelf, type Shelved } from './letter-shelf.js';

/** What one computing of a partition added to the letters. */
interface Computing {
  readonly id: string;
  readonly policy: number;
  readonly partition: number;
  readonly kept: boolean;
  readonly parcels: Shelved[];
  count: number;
  /** Until its last report: the letters of earlier computings that it has not met again, by hash. */
  unmet: Map<number, number> | undefined;
}

/** Why a computing's rows may yet turn out to be used by nobody. */
interface Doubt {
  readonly job: JobInfo;
  readonly trial: boolean;
  readonly shuffle: ShuffleDependency | undefined;
}

/** The rows that were given to one call in the user's code, over all its partitions. */
interface Share {
  rows: number;
  failed: number;
}

interface Partition {
  computings: Computing[];
  share: Share;
}

/**
 * Keeps each failed row once, however often its partition is computed. A later computing adds only the rows that no
 * earlier one has, so no job's missing rows go unrecorded. It replaces those whose output nobody used.
 */
export class LetterLedger {
  count = 0;
  /** By policy, and then by index. */
  private readonly partitions = new Map<number, Map<number, Partition>>();
  private readonly unreachable = new FinalizationRegistry<number>((id) => this.partitions.delete(id));
  /** Those that have letters. */
  private readonly computings = new Set<Computing>();
  private readonly doubts = new Map<Computing, Doubt>();
  /** By place in the code, which a loop or a stream makes many operators at. */
  private readonly shares = new Map<string, Share & { label: string; example?: string }>();
  private readonly shelf: LetterShelf;
  private example: string | undefined;

  constructor(
    engine: Engine,
    private readonly limit: number,
  ) {
    this.shelf = new LetterShelf(engine);
  }

  /** For an operator that a job is about to run. */
  expect(policy: Policy): void {
    if (this.partitions.has(policy.id)) return;
    this.partitions.set(policy.id, new Map());
    this.unreachable.register(policy, policy.id);
  }

  add(report: LetterReport, from: Delivery): void {
    const { job } = from;
    const partitions = this.partitions.get(report.policy.id) ?? new Map<number, Partition>();
    const partition = partitions.get(report.partition) ?? { computings: [], share: { rows: 0, failed: 0 } };
    this.partitions.set(report.policy.id, partitions.set(report.partition, partition));
    const computing =
      partition.computings.find(({ id, unmet }) => unmet && id === report.computing) ??
      this.begin(partition, report, from);
    for (const parcel of report.parcels) {
      const fresh = this.freshIn(parcel.hashes, computing, partition, job.info);
      if (fresh.length === 0) continue;
      computing.parcels.push(this.shelf.put(parcel, fresh, job));
      computing.count += fresh.length;
      this.count += fresh.length;
      this.computings.add(computing);
    }
    this.example = report.example ?? this.example;
    if (report.end) {
      computing.unmet = undefined;
      if (computing.count === 0) this.remove(computing, partition);
      if (report.end.whole && isFraction(this.limit)) this.measure(partition, report, report.end);
    }
    if (from.failed || isFraction(this.limit) || this.count <= this.limit) return;
    let unused = 0;
    for (const each of this.doubts.keys()) if (this.isUnused(each)) unused += each.count;
    if (this.count - unused > this.limit) job.end(pastLimit(setAsideCount(this.count), this.limit, this.example));
  }

  /** For a job that has run all its tasks. It throws if the letters are past their limit. */
  judge(job: Job): void {
    const { limit } = this;
    if (!isFraction(limit) && this.count > limit) throw pastLimit(setAsideCount(this.count), limit, this.example);
    for (const { rows, failed, label, example } of this.shares.values()) {
      if (failed / rows > limit) throw pastLimit(`${label} set aside ${failed} of ${rows} rows`, limit, example);
    }
    for (const [computing, doubt] of this.doubts) {
      // The job may have read what a failed one left in a cache or a shuffle.
      const heir = doubt.job.status === 'running' ? doubt.job : job.info;
      if (doubt.job.status === 'succeeded') this.doubts.delete(computing);
      else this.doubts.set(computing, { job: heir, trial: doubt.trial && heir !== job.info, shuffle: doubt.shuffle });
    }
  }

  /** Reads the letters that there are now. */
  open(): FeedCursor {
    const ordered = [...this.computings].sort((a, b) => a.policy - b.policy || a.partition - b.partition);
    return this.shelf.open(ordered.flatMap(({ parcels }) => parcels));
  }

  private begin(partition: Partition, report: LetterReport, { job, trial = false, shuffle }: Delivery): Computing {
    const { kept } = report;
    const unmet = new Map<number, number>();
    for (const earlier of partition.computings) {
      // A cached copy is gone only if the cache is being filled again.
      if (this.isUnused(earlier) && (kept || !earlier.kept)) this.remove(earlier, partition);
      else
        for (const { hashes } of earlier.parcels)
          for (const hash of hashes) unmet.set(hash, (unmet.get(hash) ?? 0) + 1);
    }
    const identity = { id: report.computing, policy: report.policy.id, partition: report.partition };
    const computing: Computing = { ...identity, kept, parcels: [], count: 0, unmet };
    partition.computings = [...partition.computings, computing];
    this.doubts.set(computing, { job: job.info, trial: trial && !kept, shuffle });
    return computing;
  }

  /** The indices of the letters that no earlier computing has. */
  private freshIn(hashes: Float64Array, computing: Computing, partition: Partition, job: JobInfo): number[] {
    const unmet = computing.unmet as Map<number, number>;
    const fresh: number[] = [];
    for (const [index, hash] of hashes.entries()) {
      const left = unmet.get(hash);
      if (left) unmet.set(hash, left - 1);
      else fresh.push(index);
    }
    // This job now relies on the letters of others, whatever becomes of those.
    for (const other of fresh.length < hashes.length ? partition.computings : []) {
      if (this.doubts.get(other)?.job !== job) this.doubts.delete(other);
    }
    return fresh;
  }

  private isUnused(computing: Computing): boolean {
    const doubt = this.doubts.get(computing);
    if (!doubt || doubt.shuffle?.stats) return false;
    return doubt.trial || doubt.job.status === 'failed' || doubt.job.status === 'cancelled';
  }

  private remove(computing: Computing, partition: Partition): void {
    partition.computings = partition.computings.filter((each) => each !== computing);
    this.computings.delete(computing);
    this.doubts.delete(computing);
    this.count -= computing.count;
    for (const parcel of computing.parcels) this.shelf.drop(parcel);
  }

  /** A fraction goes by the latest time that each partition was read to its end. */
  private measure(partition: Partition, { policy, example }: LetterReport, { rows, failed }: Share): void {
    const place = `${policy.label} ${describeSite(policy.site)}`;
    const total = this.shares.get(place) ?? { rows: 0, failed: 0, label: policy.label };
    this.shares.set(place, {
      label: total.label,
      rows: total.rows + rows - partition.share.rows,
      failed: total.failed + failed - partition.share.failed,
      example: example ?? total.example,
    });
    partition.share = { rows, failed };
  }
}
