// A stream of bytes as the source of a text format. It is loaded by the first job that reads one.

import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { PlanEnv } from '../formats/format.js';
import { loadFormat } from '../formats/registry.js';
import type { OpenStream, StreamReader } from '../formats/text/streams.js';
import type { DecodingOptions } from '../formats/text/text-file.js';
import { byteStream, checkStream, nameOfStream } from '../io/byte-streams.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, type Planning, transform } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import type { FeedCursor } from '../scheduler/step.js';
import { hasRecords } from './file-options.js';
import { driverFormatEnv } from './format-env.js';
import type { FileRequest } from './plan-files.js';
import type { HeldSource } from './pushing-sources.js';
import { refineSplits } from './refine-splits.js';
import { SourceReader } from './source-reader.js';
import { StreamSpool } from './stream-spool.js';

export interface StreamRequest extends Omit<FileRequest, 'source'> {
  readonly source: object;
  readonly held: HeldSource;
}

/** Smaller blocks would cost more to hand out than to read. */
const LEAST_BLOCK_BYTES = 2048;

const ONE_CHUNK = { rows: 1, bytes: Infinity, ms: Infinity };

const taken = new WeakSet<object>();

/** `here` makes nodes that name the user's call. */
export async function planStream(
  engine: Engine,
  request: StreamRequest,
  { job }: Planning,
  here: <T>(make: () => T) => T,
): Promise<PlanNode> {
  const { format, given, options } = request;
  const reader = (await loadFormat(format)).reader as StreamReader;
  checkRequest(request, reader);
  const isInput = (request.source as { fd?: number }).fd === 0;
  const quicken = isInput ? await engine.platform.files.quickInput?.() : undefined;
  const reading = new StreamReading(engine, request, reader, quicken);
  // Only a reader that knows its fields needs the start of the stream to plan.
  const isInferred = (options as { infer?: boolean }).infer === true;
  const shared = reader.fields ? await reading.during(job, (stream) => stream.split(isInferred)) : { options };
  const held = { splits: [shared] as readonly unknown[] };
  const parallel = given.partitions === undefined ? ('bytes' as const) : undefined;
  const node = (surveys: boolean, open: () => FeedCursor, rest: object): PlanNode =>
    here(() =>
      transform([], builtin('readStream', format, surveys), {
        count: () => 1,
        source: { streaming: true, oneShot: !surveys, parallel, open },
        ...rest,
      }),
    );
  const envOf = (planning: Planning): PlanEnv => ({
    ...driverFormatEnv(engine, planning.job),
    partitions: undefined,
    parallelism: 1,
    need: planning.need,
    async survey([asked]) {
      const spool = await reading.spool(planning.job);
      return planning.rows(
        node(true, () => spool.open(), { param: () => asked }),
        { preliminary: true },
      );
    },
  });
  return node(false, () => reading.open(), {
    param: () => held.splits[0],
    async refine(planning: Planning) {
      reading.planFor(planning.job);
      await refineSplits(reader, held, envOf(planning));
    },
    records: hasRecords(format),
    detail: reading.name,
    fields: () => reader.fields?.(held.splits),
  });
}

function checkRequest({ given }: StreamRequest, reader: StreamReader): void {
  if (!reader.openStream) {
    throw new MillraceError(
      'UNSUPPORTED',
      'Only textFile, csv and json read a stream. Save it to a file first, or if it fits in memory, pass ' +
        'await new Response(stream).blob(), or for a Response, await response.blob().',
    );
  }
  const refuse = (problem: string) => new MillraceError('INVALID_ARGUMENT', problem);
  const [option] = Object.entries(given).find(([name, value]) => value && name !== 'partitions') ?? [];
  if (option) throw refuse(`The option ${option} is for files and URLs. Leave it out to read a stream.`);
  if ((given.partitions ?? 1) > 1) {
    throw refuse('A stream is one partition, which all workers share. Leave out partitions, or use repartition().');
  }
}

/** The one reading of a stream, from its head, which planning may need, to its release. */
class StreamReading {
  readonly name: string;
  #job: Job | undefined;
  #stream: OpenStream | undefined;
  #source: ChunkReader | undefined;
  #spool: StreamSpool | undefined;
  #spooling: Promise<void> | undefined;
  #isSpent = false;

  constructor(
    private readonly engine: Engine,
    private readonly request: StreamRequest,
    private readonly reader: StreamReader,
    private readonly quicken: ((source: object) => object | undefined) | undefined,
  ) {
    this.name = nameOfStream(request.source);
  }

  planFor(job: Job): void {
    this.#job = job;
  }

  /** For reading that comes before any task. If it fails or its job ends, the stream is let go. */
  async during<T>(job: Job, read: (stream: OpenStream) => Promise<T>): Promise<T> {
    this.planFor(job);
    if (this.#isSpent) throw this.#spent();
    try {
      return await job.race(read(this.#begin()));
    } catch (error) {
      await this.#release();
      throw error;
    }
  }

  async spool(job: Job): Promise<StreamSpool> {
    this.#spool ??= new StreamSpool(this.engine);
    const spool = this.#spool;
    await this.during(job, (stream) => {
      this.#spooling ??= spool.fill(stream);
      return this.#spooling;
    });
    return spool;
  }

  open(): FeedCursor {
    if (this.#isSpent) throw this.#spent();
    this.#isSpent = true;
    const kept = this.#spool?.open();
    return {
      next: async (want) =>
        kept?.next() ??
        this.#begin().next(want && { steady: want.steady, bytes: Math.max(LEAST_BLOCK_BYTES, want.bytes) }),
      close: this.#release,
    };
  }

  #begin(): OpenStream {
    if (this.#stream) return this.#stream;
    const { engine, name } = this;
    const { source, held, options } = this.request;
    const { body, bodyUsed } = source as Partial<Response>;
    const chunks = bodyUsed === undefined ? held.rows : (body ?? []);
    if (taken.has(source) || bodyUsed || Object(chunks).locked) throw this.#spent();
    taken.add(source);
    const opened = new ChunkReader(this.quicken?.(source) ?? chunks);
    this.#source = opened;
    engine.closers.push(this.#release);
    checkStream(source, name);
    const bytes = byteStream(name, () => opened.next(), (options as DecodingOptions).encoding);
    this.#stream = this.reader.openStream(bytes, options, driverFormatEnv(engine, this.#job as Job));
    return this.#stream;
  }

  readonly #release = async (): Promise<void> => {
    const source = this.#source;
    this.#isSpent = true;
    this.#source = undefined;
    if (!source) return;
    this.#stream?.close();
    await Promise.all([source.close(), this.#spool?.release()]);
    const { closers } = this.engine;
    closers.splice(closers.indexOf(this.#release), 1);
  };

  #spent(): MillraceError {
    return new MillraceError(
      'SOURCE_SPENT',
      `'${this.name}' was already read, and a stream can be read only once. To use its rows in several actions, make ` +
        'one dataset of it, persist() that, and begin with an action that reads all of it, such as count().',
    );
  }
}

/** A source's chunks, one at a time, since it may use one buffer for all of them. */
class ChunkReader {
  readonly #batch = {
    chunk: undefined as unknown,
    count: 0,
    size: 0,
    add(chunk: unknown) {
      [this.chunk, this.count] = [chunk, 1];
    },
  };
  readonly #reader: SourceReader;

  constructor(rows: unknown) {
    this.#reader = new SourceReader(() => ({ rows }), this.#batch);
    // Only a source that was opened can be stopped.
    this.#reader.readAhead(ONE_CHUNK);
  }

  async next(): Promise<{ done: boolean; value: unknown }> {
    const batch = this.#batch;
    await this.#reader.fill(ONE_CHUNK);
    const done = batch.count === 0;
    batch.count = 0;
    if (done && this.#reader.failure) throw this.#reader.failure.error;
    return { done, value: batch.chunk };
  }

  close(): Promise<void> {
    return this.#reader.close();
  }
}
