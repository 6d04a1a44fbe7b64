import { decodeRows, RowBlockWriter } from '../codec/rows.js';
import type { Chunk, Scanner } from '../formats/format.js';
import { type Demand, EVERYTHING } from '../schema/demand.js';
import { traitsOf } from '../storage/storage-level.js';
import { CacheWriter, type Copied, copyRows } from './cache-filling.js';
import { GroupChunks, loadColumns } from './cache-reading.js';
import { AS_MADE } from './hand-over.js';
import type { RunningAttempt } from './running-attempt.js';
import { inputKey, type StepSpec } from './task.js';
import type { Input } from './transform.js';

type CachedSpec = Extract<StepSpec, { kind: 'cached' }>;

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
      lacking.get(key.replace(AS_MADE, ''))?.().handOver(key.endsWith(AS_MADE));
    }
  };
  // The task's end releases its claims too.
  serve().catch(() => {});
}

/** The rows of a kept partition that is shared as it is made, from the one with this index on. */
export async function* followed(key: string, first: number, attempt: RunningAttempt): AsyncIterable<unknown[]> {
  for (let row = first; ; ) {
    const { bytes, count = 0 } = (await attempt.host.follow?.(key, row)) ?? {};
    if (!bytes) return;
    row += count;
    yield decodeRows(bytes, attempt.classes);
  }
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
  /** Set once another loop wants its rows as they are made. It resolves to whether they can be shared. */
  private sharing: Promise<boolean> | undefined;
  /** Whether it is to be finished however slowly its rows are read. */
  private hurried = false;
  private hurry: (() => void) | undefined;
  private interrupt: (() => void) | undefined;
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
      const source = copyRows({ ...input, batches: () => this.batches() }, columns, attempt, () => writer.keeping);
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
      if (this.sharing && (await this.sharing)) {
        yield* followed(this.key, given, this.attempt);
        return this.check();
      }
      if (this.finishing && !caughtUp) {
        await this.finishing;
        yield* fromCopy();
        await writer.dropRemains();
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

  handOver(asMade: boolean): void {
    const { attempt, key } = this;
    if (asMade && !this.finishing) {
      this.sharing = new Promise((started) => {
        this.finishing = new Promise((finished) => void this.share(started, finished).then(finished));
      });
    }
    const hand = async (): Promise<void> => {
      await (asMade ? this.finishing : this.finish());
      if (attempt.closing) return;
      // With what went into making them, since no later attempt will make them again.
      const cached = attempt.cached.splice(0);
      const updates = attempt.updates.take(cached.map(({ cache, partition }) => inputKey(cache, partition)));
      const counters = cached.length > 0 ? attempt.takeCounters() : {};
      await attempt.host.handOver?.({ key, unfit: this.unfit, cached, updates, counters });
    };
    hand().catch(() => {});
  }

  private check(): void {
    if (typeof this.state === 'object') throw this.state.error;
  }

  /** Computes the rest, unless it turns out not to fit. It never rejects. */
  private finish(): Promise<void> {
    this.hurried = true;
    this.hurry?.();
    this.finishing ??= (async () => {
      await this.pending;
      while (this.state === 'open' && !this.unfit) await this.advance();
    })();
    return this.finishing;
  }

  /** Sends the driver all rows so far, and then each as it is made, to the end. It never rejects. */
  private async share(started: (isShared: boolean) => void, gaveUp: () => void): Promise<void> {
    const { attempt, key } = this;
    const { columns, writer } = await this.parts;
    const rows = new RowBlockWriter(attempt.classes);
    const send = (done = false) => {
      const block = { count: rows.count, bytes: rows.count > 0 ? rows.finish() : undefined, done };
      return attempt.host.share?.(key, { ...block, about: typeof this.state === 'object' }).catch(() => {});
    };
    // Once an empty batch has come through, every row so far is in a whole group.
    this.interrupt?.();
    for (
      let copied = await this.pending;
      this.state === 'open' && !this.unfit && (copied as unknown[])?.length !== 0;
    ) {
      copied = await this.advance();
    }
    if (this.state !== 'open' || this.unfit) return started(false);
    try {
      const chunks = new GroupChunks(columns, EVERYTHING, attempt);
      for await (const [group] of writer.rowsFrom(0, EVERYTHING)) {
        for (const chunk of chunks.of(group, 0, () => {})) {
          (chunk as Scanner<unknown>).scan((row) => void rows.add(row));
          void send();
        }
      }
      for (let wanted = send(); this.state === 'open'; wanted = send()) {
        started(true);
        if (this.unfit) await writer.dropRemains().then(gaveUp);
        await new Promise<void>((resolve) => {
          this.hurry = resolve;
          void (this.hurried && !this.unfit ? resolve() : wanted?.then(resolve));
        });
        while (this.state === 'open' && rows.count === 0) {
          const copied = await this.advance();
          if (Array.isArray(copied)) for (const row of copied) rows.add(row);
        }
      }
    } catch (error) {
      this.state = { error };
    }
    await send(true);
    started(true);
  }

  /** The input's batches, with an empty one among them as soon as sharing begins. */
  private async *batches(): AsyncIterable<unknown[]> {
    const source = this.input.batches()[Symbol.asyncIterator]();
    try {
      for (let isCut = false, next: Promise<IteratorResult<unknown[]>> | undefined; ; ) {
        if (this.sharing && !isCut) yield [];
        isCut ||= !!this.sharing;
        next ??= source.next();
        const result = await new Promise<IteratorResult<unknown[]> | undefined>((resolve, reject) => {
          this.interrupt = () => resolve(undefined);
          next?.then(resolve, reject);
        });
        if (!result) continue;
        if (result.done) return;
        next = undefined;
        yield result.value;
      }
    } finally {
      source.return?.().catch(() => {});
    }
  }

  /** A failure is left in `state`, for whoever reads. */
  private async advance(): Promise<Copied | undefined> {
    const { attempt, partition } = this;
    try {
      const { writer, source } = await this.parts;
      const { done, value } = await attempt.updates.within(this.key, () => source.next());
      if (!done) {
        this.made += sizeOfCopied(value);
        if ('group' in value) await writer.add(value.group);
        this.unfit = !writer.keeping;
        if (this.unfit && !this.finishing) await writer.dropRemains();
        return value;
      }
      this.state = 'ended';
      // The task's end closes sources, which then seem to have ended.
      const copies = attempt.closing ? [] : writer.finish();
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
