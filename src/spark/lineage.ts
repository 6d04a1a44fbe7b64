import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { encodeValue } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import type { SinkSpec } from '../executor/task.js';
import type { BackendSetup, CacheUsage } from '../scheduler/backend.js';
import type { Job } from '../scheduler/job.js';
import { type Bundle, type Origin, type Persisted, postOrder, type Step } from '../scheduler/step.js';
import { describeOrigin } from '../scheduler/task-error.js';
import type { Bridge, HadoopSplit } from './bridge.js';
import type { Packages } from './packages.js';
import { type ExecutorSettings, type Output, payloadName, type StagePlan } from './protocol.js';
import { S3Grants } from './s3-grants.js';
import { type Boundary, boundariesOf, isShuffle, planTasks } from './stage-plan.js';

/** What the driver knows of one RDD. It must not hold its boundary, whose collection releases it. */
export interface Rdd {
  readonly id: number;
  readonly boundary: WeakRef<Boundary> | undefined;
  readonly origins: ReadonlyMap<number, Origin>;
  readonly origin: Origin;
  /** By partition. For a shuffle it is a fingerprint of the output; for a cache, the attempt that was last counted. */
  readonly seen: Map<number, number>;
  readonly totals: { bytes: number; bucketRecords?: Float64Array };
  usage?: CacheUsage;
  /** For a cache, by partition: the checksum of its rows as they were last made. */
  checksums?: Map<number, number | undefined>;
  /** Set once it is a checkpoint that Spark no longer has the lineage of. */
  cut?: boolean;
}

export interface HadoopInput {
  readonly urls: readonly string[];
  readonly partitions: number;
}

const ROWS: SinkSpec = { kind: 'rows', streaming: false };

/** Not for each application, so that a number from a lost one is never taken for another RDD. */
let nextRdd = 0;

/** Mirrors steps as RDDs in one Spark application, which then schedules, recomputes and cleans up as it always does. */
export class Lineage {
  readonly rdds = new Map<number, Rdd>();
  /** By the id of the persisted dataset. */
  readonly caches = new Map<number, Rdd>();
  private readonly defined = new WeakMap<Boundary, Rdd>();
  private readonly firstRdd = nextRdd;
  private readonly loaded = new Set<string>();
  private readonly listed = new Set<number>();
  private readonly unreachable = new FinalizationRegistry<number | string>((held) =>
    typeof held === 'number' ? this.release(held) : this.unload(held),
  );
  /** One definition at a time, so that jobs which share a shuffle or cache define it once. */
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly bridge: Bridge,
    private readonly directory: string,
    private readonly packages: Packages,
    private readonly setup: BackendSetup,
    readonly s3 = new S3Grants(setup.settings.s3, () => bridge.call('address', {})),
  ) {}

  /** An RDD for some partitions of `root`, for one use. The caller releases it. */
  result(job: Job | undefined, root: Step, partitions: readonly number[], kind: 'result' | 'text'): Promise<Rdd> {
    return this.inTurn(async () => {
      await this.defineAll(job, boundariesOf(root));
      return this.define(job, undefined, root, partitions, { kind });
    });
  }

  boundary(job: Job, boundary: Boundary): Promise<Rdd> {
    return this.inTurn(async () => {
      await this.defineAll(job, [boundary]);
      return this.rddOf(boundary) as Rdd;
    });
  }

  async lines(input: HadoopInput): Promise<{ rdd: number; splits: HadoopSplit[] }> {
    const rdd = nextRdd++;
    const splits = await this.bridge.call('lines', { rdd, ...input });
    this.listed.add(rdd);
    return { rdd, splits };
  }

  /** Keeps listed lines for as long as `owner` is reachable. */
  keepLines(rdd: number, owner: object): void {
    this.unreachable.register(owner, rdd);
  }

  rddOf(boundary: Boundary): Rdd | undefined {
    const rdd = this.defined.get(boundary);
    return rdd && this.rdds.get(rdd.id);
  }

  release(id: number): void {
    const cache = [...this.caches].find(([, rdd]) => rdd.id === id);
    if (cache) this.caches.delete(cache[0]);
    if (this.rdds.delete(id) || this.listed.delete(id)) this.bridge.tell('release', { rdd: id, unpersist: !!cache });
  }

  unload(name: string): void {
    if (this.loaded.delete(name)) this.bridge.tell('unload', { name });
  }

  /** Asks Spark how much of each cache it holds. */
  async measureCaches(): Promise<void> {
    const caches = [...this.caches.values()];
    if (caches.length === 0) return;
    const usages = await this.bridge.call('storage', { ids: caches.map(({ id }) => id) });
    for (const [index, rdd] of caches.entries()) rdd.usage = usages[index] ?? undefined;
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const attempt = (): Promise<T> => work().catch((error) => (error === RELEASED ? attempt() : Promise.reject(error)));
    const done = this.queue.then(attempt);
    this.queue = done.catch(() => {});
    return done;
  }

  /** A checkpoint has no step once it is whole. Spark's lineage must end there too, or it would grow without bound. */
  private async cutCheckpoints(): Promise<void> {
    for (const rdd of [...this.caches.values()]) {
      const persisted = rdd.boundary?.deref() as Persisted | undefined;
      if (rdd.cut || !persisted || persisted.step || !this.rdds.has(rdd.id)) continue;
      rdd.cut = true;
      await this.bridge.call('cut', { rdd: rdd.id });
    }
  }

  private async defineAll(job: Job | undefined, wanted: Boundary[]): Promise<void> {
    await this.cutCheckpoints();
    const missing = (boundaries: Boundary[]) => boundaries.filter((boundary) => !this.rddOf(boundary));
    const order = postOrder<Boundary | undefined>(undefined, (boundary) =>
      missing(boundary ? boundariesOf(rootOf(boundary)) : wanted),
    );
    for (const boundary of order) {
      if (!boundary) continue;
      const root = rootOf(boundary);
      const partitions = Array.from({ length: root.partitions }, (_, partition) => partition);
      const output: Output = isShuffle(boundary)
        ? { kind: 'shuffle', partitions: boundary.sink.shape.partitions }
        : { kind: 'cache', level: boundary.level };
      const rdd = await this.define(job, boundary, root, partitions, output);
      this.defined.set(boundary, rdd);
      this.unreachable.register(boundary, rdd.id);
      if (isShuffle(boundary)) continue;
      this.caches.set(boundary.id, rdd);
      if (boundary.released) this.release(rdd.id);
    }
  }

  private async define(
    job: Job | undefined,
    boundary: Boundary | undefined,
    root: Step,
    partitions: readonly number[],
    output: Output,
  ): Promise<Rdd> {
    job?.check();
    const shuffle = boundary && isShuffle(boundary) ? boundary : undefined;
    const planned = await planTasks(root, partitions, shuffle?.sink ?? ROWS, (parent) => {
      const rdd = this.rddOf(parent);
      if (!rdd) throw RELEASED;
      return rdd.id;
    });
    const origin = boundary?.origin ?? job?.origin ?? STARTING;
    const rdd: Rdd = {
      id: nextRdd++,
      boundary: boundary && new WeakRef(boundary),
      origins: planned.origins,
      origin,
      seen: new Map(),
      totals: { bytes: 0 },
    };
    if (partitions.length > 0) {
      const bundles = [...new Set([...planned.bundles, ...(shuffle?.bundles ?? [])])];
      const { payloads, ...shipped } = await this.ship(bundles);
      const plan: StagePlan = {
        rdd: rdd.id,
        job: job?.info.id ?? -1,
        stage: planned.stage,
        output: output.kind,
        ...shipped,
      };
      const name = payloadName('stage', rdd.id);
      await this.bridge.call('load', { name }, [encodeValue(plan, [])]);
      const reads = planned.reads.map((leaves) => leaves.map((leaf) => [leaf.rdd, leaf.partition]));
      const parents = [...new Set(reads.flat().map(([parent]) => parent))];
      for (const parent of parents) if (!this.rdds.has(parent) && !this.listed.has(parent)) throw this.gone(parent);
      if (payloads.some((needed) => !this.loaded.has(needed))) throw RELEASED;
      const request = {
        rdd: rdd.id,
        label: describeOrigin(origin),
        payloads: [...payloads, name],
        parents,
        reads,
        output,
      };
      await this.bridge.call('define', request, [planned.body]);
    }
    this.rdds.set(rdd.id, rdd);
    return rdd;
  }

  private gone(parent: number): Error {
    if (parent >= this.firstRdd) return RELEASED;
    return new MillraceError(
      'BACKEND_FAILED',
      'Spark was restarted after it listed these files. Make their dataset anew.',
    );
  }

  /** Sends Spark what it does not have yet of the callbacks, their broadcasts and their packages. */
  private async ship(bundles: readonly Bundle[]) {
    const { settings } = this.setup;
    const start = this.setup.start();
    const modules = [start, ...bundles].flatMap(({ contents }) =>
      'packed' in contents ? contents.packed.modules : [],
    );
    const packages = await this.packages.including(modules);
    if (packages && !this.loaded.has(packages.file)) {
      await writeFile(join(this.directory, packages.file), packages.code);
      await this.bridge.call('ship', { file: packages.file });
      this.loaded.add(packages.file);
    }
    const payloads: string[] = [];
    const load = async (name: string, value: () => unknown, owner?: object): Promise<void> => {
      payloads.push(name);
      if (this.loaded.has(name)) return;
      await this.bridge.call('load', { name }, [encodeValue(value(), [])]);
      this.loaded.add(name);
      if (owner) this.unreachable.register(owner, name);
    };
    const { limits, retries, maxResultSize } = settings;
    await load('settings', (): ExecutorSettings => ({ limits, retries, maxResultSize, start: start.contents }));
    const broadcasts = [...new Set(bundles.flatMap((bundle) => bundle.broadcasts))];
    for (const source of broadcasts) await load(payloadName('broadcast', source.id), () => source.payload());
    for (const bundle of bundles) await load(payloadName('bundle', bundle.id), () => bundle.contents, bundle);
    const s3 = await this.s3.current();
    if (s3) await load(s3.name, () => s3.grant);
    const idsOf = (items: readonly { id: number }[]) => items.map(({ id }) => id);
    return { payloads, bundles: idsOf(bundles), broadcasts: idsOf(broadcasts), packages: packages?.file, s3: s3?.name };
  }
}

/** Something that a definition needs was released while it was being made. Defining it again mends that. */
const RELEASED = new Error('An input was released.');

const STARTING: Origin = { name: 'starting Node', site: () => undefined };

function rootOf(boundary: Boundary): Step {
  if (isShuffle(boundary)) return boundary.root;
  const kept = boundary.step ?? checkpointLost(boundary);
  // No step of the planner's has a negative id.
  return {
    id: -1,
    spec: { kind: 'rowGroups' },
    partitions: kept.partitions,
    parents: [kept],
    origins: new Map(),
    bundles: [],
  };
}

function checkpointLost({ origin }: Persisted): never {
  throw new MillraceError(
    'BLOCK_LOST',
    `The data of ${describeOrigin(origin)} is lost, and has no lineage to remake it.`,
  );
}
