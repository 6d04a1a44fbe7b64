// A kept partition is computed once. An attempt claims those that it lacks as it starts. A task that needs one of them
// meanwhile waits, without a worker, and the attempt is asked to finish that partition first and hand it over at once.
// So the wait depends on nothing but the partition's own input: not on a stream's reader, nor on any other claim.
// Only between two loops, where the partition may be endless, are its rows shared as they are made.

import { AS_MADE } from '../executor/hand-over.js';
import { inputKey } from '../executor/task.js';
import { isLive, mayNeverEnd } from './endless-tasks.js';
import type { SharedRows } from './shared-rows.js';
import type { Visit } from './task-inputs.js';

/** An attempt, as far as claims concern it. */
export interface Claimant {
  readonly visits: readonly Visit[];
  /** Asks it to hand over the partition with this key. */
  ask(key: string): void;
  cancel(reason: unknown): void;
}

/** The attempts at one task, which race each other and never wait for each other. */
export interface Rivals {
  readonly running: ReadonlySet<Claimant>;
  /** The partitions that it waited for and that did not fit. It computes them for itself. */
  readonly unfit: Set<string>;
  /** Its job's id, if the caller reads that job's rows as they come. */
  readonly stream: number | undefined;
}

interface Claim {
  readonly holders: Set<Claimant>;
  readonly stream: number | undefined;
  /** Set once its holder shares them. */
  rows?: SharedRows;
  /** Each is told whether the partition did not fit. */
  readonly waiters: ((unfit: boolean) => void)[];
}

const OVERTAKEN = new Error('Another attempt kept the partition first.');

export class Claims {
  /** By the `inputKey` of a cache and a partition. */
  private readonly claims = new Map<string, Claim>();

  /** Undefined unless another task is computing a partition that these visits would. */
  wait(visits: readonly Visit[], task: Rivals): Promise<void> | undefined {
    for (const key of this.claims.size > 0 ? keysOf(visits) : []) {
      const claim = this.claims.get(key);
      if (!claim || task.unfit.has(key) || isOwn(claim, task)) continue;
      const isLoop = areLoops(claim, task);
      // The first of its shared rows are gone, and it may never be whole.
      if (isLoop && claim.rows) continue;
      const asking = isLoop && visits.some((visit) => isLive(visit) || mayNeverEnd(visit)) ? key + AS_MADE : key;
      if (claim.waiters.length === 0) for (const holder of claim.holders) holder.ask(asking);
      return new Promise<boolean>((resolve) => claim.waiters.push(resolve)).then((unfit) => {
        if (unfit) task.unfit.add(key);
      });
    }
    return undefined;
  }

  /** The rows of a partition that this task can read as another makes them. */
  shared(key: string, task: Rivals): SharedRows | undefined {
    const claim = this.claims.get(key);
    return claim?.rows?.isJoinable && areLoops(claim, task) ? claim.rows : undefined;
  }

  share(key: string, rows: SharedRows): void {
    const claim = this.claims.get(key);
    if (claim) claim.rows = rows;
    for (const wake of claim?.waiters.splice(0) ?? []) wake(false);
  }

  take(attempt: Claimant, task: Rivals): void {
    for (const key of keysOf(attempt.visits)) {
      const claim = this.claims.get(key) ?? { holders: new Set(), stream: task.stream, waiters: [] };
      if (claim.holders.size > 0 && !isOwn(claim, task)) continue;
      this.claims.set(key, claim);
      claim.holders.add(attempt);
      if (claim.waiters.length > 0) attempt.ask(key);
    }
  }

  /** The partition is kept as `attempt` made it. A second copy of its task may have other rows, and starts again. */
  kept(attempt: Claimant, key: string): void {
    const holders = this.claims.get(key)?.holders;
    if (!holders?.has(attempt)) return;
    for (const holder of holders) if (holder !== attempt) holder.cancel(OVERTAKEN);
    this.release(attempt, key);
  }

  release(attempt: Claimant, key: string, unfit = false): void {
    const claim = this.claims.get(key);
    if (!claim?.holders.delete(attempt) || claim.holders.size > 0) return;
    this.claims.delete(key);
    for (const wake of claim.waiters) wake(unfit);
  }

  releaseAll(attempt: Claimant): void {
    for (const key of this.claims.keys()) this.release(attempt, key);
  }
}

function isOwn({ holders }: Claim, { running }: Rivals): boolean {
  return [...holders].some((holder) => running.has(holder));
}

function areLoops(claim: Claim, task: Rivals): boolean {
  return task.stream !== undefined && claim.stream !== undefined && task.stream !== claim.stream;
}

/** The kept partitions that a task would compute. */
function keysOf(visits: readonly Visit[]): string[] {
  return visits.flatMap(({ step: { persisted }, partition, reads }) =>
    persisted && !persisted.released && reads.length > 0 ? inputKey(persisted.id, partition) : [],
  );
}
