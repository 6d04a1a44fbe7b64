import type { Context } from 'millrace';
import { afterAll, expect } from 'vitest';
import { build } from './build.js';

const FAILURE = 'The sink was made to fail.';

// In a browser, a checkpoint is a name in the origin's storage.
const [fs, os] = ['fs', 'os'].map((name) => globalThis.process?.getBuiltinModule?.(name));
const home = fs ? `${fs.mkdtempSync(`${os.tmpdir()}/millrace-random-`)}/` : `random-${crypto.randomUUID()}-`;
afterAll(() => fs?.rmSync(home, { recursive: true }));
let checkpoints = 0;

/** Replayable sources that show a plan's next round only when the last is committed, so that no batch mixes two. */
class Rounds {
  /** The round that is being read. One past the last stands for the end of the sources. */
  current = 0;
  /** Whether to show nothing more once the current round is committed. */
  holding = false;
  onCommitted = (_source: number, _isLast: boolean) => {};
  readonly sources: object[];
  private readonly read: number[][];

  constructor(private readonly plan) {
    this.read = plan.sources.map(({ partitions }) => Array(partitions).fill(0));
    this.sources = plan.sources.map((_, source) => ({
      latest: () => {
        if (!this.holding && this.isCommitted()) this.current++;
        return this.ends(source);
      },
      read: (partition, from, to) => this.shown(source, partition).slice(from, to),
      committed: (offsets) => {
        for (const [partition, offset] of offsets) this.read[source][partition] = offset;
        this.onCommitted(source, this.isCommitted());
      },
      ended: () => this.current === plan.rounds.length,
    }));
  }

  private shown(source: number, partition: number) {
    return this.plan.rounds.slice(0, this.current + 1).flatMap(({ input }) => input[source][partition]);
  }

  private ends(source: number): number[] {
    return this.read[source].map((_, partition) => this.shown(source, partition).length);
  }

  private isCommitted(): boolean {
    return (
      this.current < this.plan.rounds.length && this.read.every((read, source) => `${read}` === `${this.ends(source)}`)
    );
  }
}

/**
 * Runs a plan to its end, through all of its stops and failures, and gives what `model` does. Two sources' rows
 * may share a batch or not, so it also tells how the rounds were cut.
 * The sink keeps the last rows that it was given for each batch id, as one that is exactly-once would.
 */
export async function run(plan, contexts: Context[]) {
  const checkpoint = plan.checkpoint ? `${home}${checkpoints++}` : undefined;
  const rounds = new Rounds(plan);
  const written = new Map<number, { round: number; rows: object[] }>();
  const failed = new Set<number>();
  const sourcesOfBatches = plan.rounds.map(() => new Map<number, number[]>());
  let lateRows = 0;
  for (let ended = false; !ended; ) {
    const first = rounds.current;
    const ctx = contexts[(plan.rounds[first]?.context ?? 0) % contexts.length];
    const after = () => plan.rounds[rounds.current]?.after;
    // Only a run's first round can be all that is there when it starts.
    const catchesUp = after() === 'catch up';
    let lateAtCommit = 0;
    const sink = async (batch, id: number) => {
      const round = rounds.current;
      expect(written.get(id)?.round ?? round, `the round of batch ${id}`).toBe(round);
      written.set(id, { round, rows: await batch.collect() });
      if (after() !== 'fail' || failed.has(round)) return;
      failed.add(round);
      throw new Error(FAILURE);
    };
    rounds.holding = catchesUp;
    const query = build(ctx, plan, rounds.sources).start({
      sink,
      checkpoint,
      until: catchesUp ? 'caughtUp' : undefined,
    });
    rounds.onCommitted = (source, isLast) => {
      const [cut, { batchId }] = [sourcesOfBatches[rounds.current], query.progress];
      cut.set(batchId, [...(cut.get(batchId) ?? []), source]);
      lateAtCommit = query.progress.lateRows;
      if (!isLast || rounds.holding || !['stop', 'catch up'].includes(after())) return;
      rounds.holding = true;
      void query.stop().catch(() => {});
    };
    await query.done.catch((error) => {
      if (!error.message.includes(FAILURE)) throw error;
    });
    const { status } = query.progress;
    lateRows += status === 'failed' ? lateAtCommit : query.progress.lateRows;
    if (status === 'stopped') rounds.current++;
    ended = status === 'ended';
    expect(rounds.current).toBeLessThanOrEqual(plan.rounds.length);
  }
  const batches = Array.from({ length: plan.rounds.length + 1 }, (_, index) =>
    [...written.values()].flatMap(({ round, rows }) => (round === index ? rows : [])),
  );
  return { batches, lateRows, cuts: sourcesOfBatches.map((cut) => [...cut.values()]) };
}
