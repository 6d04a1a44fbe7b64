import type { Chunk } from '../formats/format.js';
import type { Demand } from '../schema/demand.js';
import { traitsOf } from '../storage/storage-level.js';
import { warnThrough } from '../warning-codes.js';
import { CacheWriter, type Copied, copyRows } from './cache-filling.js';
import { GroupChunks, loadColumns } from './cache-reading.js';
import { BRIEFLY } from './hand-over.js';
import type { RunningAttempt } from './running-attempt.js';
import { inputKey, type StepSpec } from './task.js';
import type { Input } from './transform.js';

type CachedSpec = Extract<StepSpec, { kind: 'cached' }>;

/** How long one loop waits for a partition that another is reading, and that may have no end. */
const PATIENCE_MS = 2000;
const TWICE =
  'Two loops read a kept dataset at once, and it was slow, so each computed it. They may have had different rows. Run count() on it first.';

const opened = new WeakMap<RunningAttempt, Map<string, KeptPartition>>();

/** The one computing of this partition in this attempt, however many steps read it. */
export function keptPartition(input: Input, spec: CachedSpec, partition: number, attempt: RunningAttempt) {
  const all = opened.get(attempt) ?? new Map<string, KeptPartition>();
  const key = inputKey(spec.cache, partition);
  if (!all.has(key)) opened.set(attempt, all.set(key, new KeptPartition(input, spec, partition, attempt)));
  return all.get(key) as KeptPartition;
}

/** Hands over each partition that other tasks turn out to wait for. It runs beside the task, and ends with it. */
export function serveWaiters(attempt: RunningAttempt, open: (step: number, partition: number) => Input): void {
  const { task, host } = attempt;
  const lacking = new Map<string, () => KeptPartition>();
  for (const [key, { reads }] of task.inputs) {
    const [step, partition] = key.split(':').map(Number);
    const spec = task.stage.steps.get(step);
    if (spec?.kind !== 'cached' || reads.length === 0) continue;
    lacking.set(inputKey(spec.cache, partition), () => keptPartition(open(...reads[0]), spec, partition, attempt));
  }
  if (lacking.size === 0) return;
  const serve = async (): Promise<void> => {
    for (let key = await host.asked?.(); key && !attempt.closing; key = await host.asked?.()) {
      lacking.get(key.replace(BRIEFLY, ''))?.().handOver(key.endsWith(BRIEFLY));
    }
  };
  // The task's end releases its claims too.
  serve().catch(() => {});
}

/**
 * Passes a partition on to its first reader while keeping it. If anyone else asks, it is finished ahead of that reader,
 * which then goes on from the copy. As in Spark, it is kept whole even if its reader stops early.
 */
class KeptPartition {
  private readonly key: string;
  private readonly parts;
  private state: 'open' | 'ended' | { readonly error: unknown } = 'open';
  private hasReader = false;
  private unfit = false;
  /** Set once a waiter has been told to compute it for itself. */
  private abandoned = false;
  /** While that may happen: the rows that were read ahead of the reader, and that no whole group has yet. */
  private tail: { readonly start: number; readonly rows: unknown[] }[] | undefined;
  /** How many rows the source has given. */
  private made = 0;
  private pending: Promise<Copied | undefined> | undefined;
  private finishing: Promise<void> | undefined;

  constructor(
    private readonly input: Input,
    private readonly spec: CachedSpec,
    private readonly partition: number,
    private readonly attempt: RunningAttempt,
  ) {
    this.key = inputKey(spec.cache, partition);
    this.parts = loadColumns(attempt.env).then((columns) => {
      const writer = new CacheWriter(`${this.key}:${attempt.task.id}`, traitsOf(spec.level), columns, attempt);
      const source = copyRows(input, columns, attempt, () => writer.keeping);
      attempt.onComplete(() => void source.return(undefined).catch(() => {}));
      return { columns, writer, source };
    });
    attempt.beforeCommit.push(async () => {
      await this.finish();
      if (this.hasReader) this.check();
    });
  }

  async *read(demand: Demand): AsyncIterable<Chunk> {
    const { counts } = this.attempt;
    const first = !this.hasReader;
    this.hasReader = true;
    const { columns, writer } = await this.parts;
    const chunks = new GroupChunks(columns, demand, this.attempt);
    const count = (rows: number): void => {
      // The first reader's were counted as they were read, and the loop that scans them counts them again.
      if (first) counts.inputRecords -= rows;
      else counts.cacheReadRecords += rows;
    };
    let given = 0;
    async function* fromCopy(): AsyncIterable<Chunk> {
      for await (const [group, from] of writer.rowsFrom(given, demand)) {
        given += group.rows.count - from;
        yield* chunks.of(group, from, count);
      }
    }
    if (!first) {
      await this.finish();
      this.check();
      yield* writer.keeping && this.state === 'ended' ? fromCopy() : this.input.chunks();
      return;
    }
    for (let caughtUp = false; ; ) {
      if (this.finishing && !caughtUp) {
        await this.finishing;
        yield* fromCopy();
        await writer.dropRemains();
        for (const { start, rows } of this.tail?.splice(0) ?? []) {
          const unread = rows.slice(given - start);
          given += unread.length;
          if (unread.length > 0) yield unread;
        }
        this.tail = undefined;
        caughtUp = true;
      }
      this.check();
      if (this.state === 'ended') return;
      // A copy that was given up may have ended within the next chunk.
      const skip = given - this.made;
      this.pending = this.advance();
      const copied = await this.pending;
      if (!copied || this.made <= given) continue;
      given += sizeOfCopied(copied) - skip;
      if (Array.isArray(copied)) yield skip > 0 ? copied.slice(skip) : copied;
      else yield* chunks.of(copied.group, copied.from + skip, count);
    }
  }

  handOver(briefly: boolean): void {
    const { attempt, key } = this;
    const hand = async (): Promise<void> => {
      await (briefly ? this.finishSoon() : this.finish());
      if (attempt.closing) return;
      // With what went into making them, since no later attempt will make them again.
      const cached = attempt.cached.splice(0);
      const updates = attempt.updates.take(cached.map(({ cache, partition }) => inputKey(cache, partition)));
      const counters = cached.length > 0 ? attempt.takeCounters() : {};
      await attempt.host.handOver?.({ key, unfit: this.unfit || this.abandoned, cached, updates, counters });
    };
    hand().catch(() => {});
  }

  private check(): void {
    if (typeof this.state === 'object') throw this.state.error;
  }

  /** Computes the rest, unless it turns out not to fit. It never rejects. */
  private finish(): Promise<void> {
    this.finishing ??= (async () => {
      await this.pending;
      while (this.state === 'open' && !this.unfit && !this.abandoned) await this.advance();
    })();
    return this.finishing;
  }

  private finishSoon(): Promise<void> {
    if (!this.finishing) this.tail = [];
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.abandoned = true;
        resolve();
      }, PATIENCE_MS);
      void this.finish().then(() => resolve(clearTimeout(timer)));
    });
  }

  /** A failure is left in `state`, for whoever reads. */
  private async advance(): Promise<Copied | undefined> {
    const { attempt, partition } = this;
    try {
      const { writer, source } = await this.parts;
      const { done, value } = await attempt.updates.within(this.key, () => source.next());
      if (!done) {
        if (Array.isArray(value)) this.tail?.push({ start: this.made, rows: [...value] });
        else this.tail?.splice(0);
        this.made += sizeOfCopied(value);
        if ('group' in value) await writer.add(value.group);
        this.unfit = !writer.keeping;
        if (this.unfit && !this.finishing) await writer.dropRemains();
        return value;
      }
      this.state = 'ended';
      // The task's end closes sources, which then seem to have ended.
      const copies = attempt.closing ? [] : writer.finish();
      if (this.abandoned && !attempt.closing) warnThrough(attempt.formatEnv, 'COMPUTED_TWICE', '', TWICE);
      if (copies.length > 0) attempt.cached.push({ cache: this.spec.cache, partition, copies });
    } catch (error) {
      this.state = { error };
    }
    return undefined;
  }
}

function sizeOfCopied(copied: Copied): number {
  return Array.isArray(copied) ? copied.length : copied.group.rows.count - copied.from;
}
