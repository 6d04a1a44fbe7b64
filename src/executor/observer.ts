import { BatchScanner } from '../shuffle/batch-scanner.js';
import type { Run } from '../shuffle/run.js';
import { FRACTIONAL_ZERO, WriterSamples } from '../shuffle/samples.js';
import { addWork, type Evidence, type Filled, watchContainers } from './evidence.js';
import type { Element, LoopTally } from './fused-code.js';
import { LoopProbe } from './loop-probe.js';

/**
 * Watches one attempt for the advisor. The executor tells it what happens, for each chunk and never for each row, and
 * nothing that a task computes depends on it.
 */
export class TaskObserver {
  /** Set before the task's loops begin. */
  readsFile = false;
  private readonly evidence: Evidence = { ms: 0, nodes: {}, caches: [] };
  private readonly start = performance.now();
  private readonly filled: () => Filled[];
  private samples: WriterSamples | undefined;

  constructor(
    bundles: ReadonlyMap<number, readonly unknown[]>,
    private readonly nextTurn: () => Promise<void>,
  ) {
    this.filled = watchContainers(bundles, true);
  }

  /** For one partition of a run of row-by-row operators. */
  loop(ops: readonly Element[], tally: LoopTally): LoopProbe {
    return new LoopProbe(ops, tally, this.evidence, this.nextTurn, this.readsFile);
  }

  /** For one partition of any other operator. */
  transform(node: number): TransformWatch {
    return new TransformWatch(node, this.evidence);
  }

  cacheAsked(cache: number, partition: number, hit: boolean): void {
    this.evidence.caches.push({ cache, partition, hit });
  }

  /** What the task's shuffle writer adds its samples to. */
  shuffleStarted(): WriterSamples {
    this.samples = new WriterSamples();
    return this.samples;
  }

  /** The task's own partition has the buckets from `first` up to `end`. */
  shuffleWritten(runs: readonly Run[], first: number, end: number): void {
    const { combine, keys } = this.samples as WriterSamples;
    let stayed = 0;
    for (const { counts } of runs) for (const count of counts.subarray(first, end)) stayed += count;
    this.evidence.shuffle = { ...combine, hotKeys: keys.hottest(), stayed };
  }

  finish(): Evidence {
    return Object.assign(this.evidence, { ms: performance.now() - this.start, filled: this.filled() });
  }
}

/** Times an operator while it makes chunks, and not while its reader uses them. */
export class TransformWatch {
  private readonly work = { partitions: 1, rows: 0, ms: FRACTIONAL_ZERO };
  private asked = performance.now();

  constructor(
    private readonly node: number,
    private readonly evidence: Evidence,
  ) {}

  made(): void {
    this.work.ms += performance.now() - this.asked;
  }

  used(chunk: unknown, rows: number): void {
    this.work.rows += rows;
    if (chunk instanceof BatchScanner) {
      this.work.rows += chunk.rows;
      this.work.ms += chunk.ms;
    }
    this.asked = performance.now();
  }

  /** For a partition that was computed to its end. */
  finish(): void {
    addWork(this.evidence.nodes, this.node, this.work);
  }
}
