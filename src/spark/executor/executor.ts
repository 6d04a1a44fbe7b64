import { join } from 'node:path';
import { decodeValue, encodeValue } from '../../codec/rows.js';
import { MillraceError } from '../../errors.js';
import type { BroadcastPayload } from '../../executor/broadcast-payload.js';
import type { DriverApi } from '../../executor/driver-api.js';
import type { TaskHost, WorkerPlatform } from '../../executor/environment.js';
import { evaluateFormat } from '../../executor/serve-port.js';
import { StrayErrors } from '../../executor/stray-errors.js';
import type { TaskOutcome } from '../../executor/task.js';
import { type BundleContents, type Prerequisites, WorkerService } from '../../executor/worker-service.js';
import { encodeThrown, type Thrown } from '../../functions/thrown.js';
import { straySource } from '../../platform/node/stray-source.js';
import { workerPlatform } from '../../platform/node/worker-platform.js';
import {
  type Attempt,
  type ExecutorSettings,
  type Failure,
  HADOOP_STAGING,
  type HadoopLocation,
  payloadName,
  type Report,
  type StagePlan,
} from '../protocol.js';
import { accessBy, type S3Grant } from '../s3-relay.js';
import { shippedModules } from './modules.js';
import type { TaskInput } from './task-input.js';
import { TaskOutputs } from './task-output.js';

/** The driver puts this before the script when it ships it. */
declare const MILLRACE_FORMATS: Readonly<Record<string, string>>;

/** A worker's service, with Spark in the place of the scheduler. */
export class Executor {
  private readonly payloads = new Map<string, Uint8Array>();
  /** One service for as long as the packages stay the same, so that callbacks and `classes` see one copy of each. */
  private loaded: { service: WorkerService; packages: string | undefined; delivered: Set<string> } | undefined;
  private current!: { readonly input: TaskInput; readonly outputs: TaskOutputs; readonly s3?: string };
  private settings: ExecutorSettings | undefined;
  private job = -1;
  /** Fails the task that is running. */
  private fail: ((error: unknown) => void) | undefined;
  private readonly strays = new StrayErrors(straySource(), (job, error, kind) => {
    if (job !== this.job || !this.fail) {
      // No task is left to carry it to the driver.
      console.error(`Millrace: a callback of job ${job} started work that nothing awaited, and it failed.`, error);
    } else if (kind === 'rejected') this.fail(error);
    // Spark runs the task again, in a new process.
    else throw error;
  });

  keep(name: string, bytes: Uint8Array): void {
    this.payloads.set(name, bytes);
  }

  forget(name: string): void {
    this.payloads.delete(name);
    if (!this.loaded?.delivered.delete(name)) return;
    const [kind, id] = name.split('-');
    void this.loaded.service.forget({ [`${kind}s`]: [Number(id)] });
  }

  /** The frames that the task gives Spark. */
  async run(attempt: Attempt, input: TaskInput): Promise<Iterable<Uint8Array>> {
    this.settings ??= this.unpack<ExecutorSettings>('settings');
    const { retries, maxResultSize } = this.settings;
    const plan = this.unpack<StagePlan>(attempt.stage);
    const { partition } = input.plan;
    const { group, id, executor } = attempt;
    const startTime = Date.now();
    const retried: string[] = [];
    const finish = (outputs: TaskOutputs, outcome: Pick<Report, 'output' | 'failure' | 'bucketRecords'>) => {
      const identity = { rdd: plan.rdd, partition, group, id, executor, attempt: attempt.attempt + retried.length };
      const measured = { duration: Date.now() - startTime, spillBytes: input.spool.spillBytes };
      return outputs.frames({ ...identity, ...measured, retried, caches: input.caches, ...outcome });
    };
    for (;;) {
      const outputs = new TaskOutputs(plan, input.spool, maxResultSize);
      const fail = (failure: Failure) =>
        finish(outputs, { failure: { ...failure, rdds: [...failure.rdds, plan.rdd] } });
      if (input.failure) return fail(input.failure);
      this.current = { input, outputs, s3: plan.s3 };
      const outcome = await this.tryOnce(plan, { ...attempt, attempt: attempt.attempt + retried.length });
      if (outcome.ok) {
        const output = { ...outcome, runs: undefined, rows: plan.output === 'text' ? outcome.rows : undefined };
        return finish(outputs, { output, bucketRecords: outputs.bucketRecords() });
      }
      const { error, node } = outcome;
      if (error instanceof MillraceError || retried.length >= retries) {
        return fail({ error: encodable(encodeThrown(error)), node, partition, group, rdds: [] });
      }
      retried.push(String((error as Error | undefined)?.message ?? 'The callback threw.'));
    }
  }

  private async tryOnce(plan: StagePlan, { id, attempt, files }: Attempt): Promise<TaskOutcome> {
    const { input, outputs } = this.current;
    try {
      const service = await this.serviceFor(plan, files);
      if (plan.job !== this.job) await service.forget({ job: this.job });
      this.job = plan.job;
      const { job, stage } = plan;
      const task = { id, job, stage, partition: input.plan.partition, attempt, inputs: input.steps(stage) };
      const outcome = await new Promise<TaskOutcome>((resolve, reject) => {
        this.fail = (error) => {
          reject(error);
          void service.cancel(id);
        };
        this.strays.during(job, () => service.run(task, this.prerequisites(plan))).then(resolve, reject);
      });
      if (outcome.ok && outcome.rows) outputs.addRows(outcome.rows);
      if (outcome.ok && outcome.runs) outputs.runs = outcome.runs;
      return outcome;
    } catch (error) {
      return { ok: false, error, node: undefined };
    } finally {
      this.fail = undefined;
    }
  }

  private async serviceFor({ packages }: StagePlan, files: string): Promise<WorkerService> {
    if (this.loaded && this.loaded.packages === packages) return this.loaded.service;
    const platform: WorkerPlatform = {
      ...workerPlatform,
      importModule: shippedModules(packages && join(files, packages)),
      openFile: async (file, load) =>
        (file.location as HadoopLocation).kind === 'hadoop'
          ? this.current.input.open(file)
          : workerPlatform.openFile(file, load),
      openStaged: async (address, id) =>
        address === HADOOP_STAGING ? this.current.outputs.textFile() : workerPlatform.openStaged(address, id),
    };
    const driver: Partial<DriverApi> = {
      formatSource: async (name) => MILLRACE_FORMATS[name],
      s3Access: (refused) => accessBy(this.unpack<S3Grant>(this.current.s3 as string), refused),
    };
    const options = { platform, served: undefined, loadFormat: evaluateFormat, hostFor: () => this.host() };
    const service = new WorkerService(driver as DriverApi, options);
    const { limits, start } = this.settings as ExecutorSettings;
    await service.start(limits, start);
    this.loaded = { service, packages, delivered: new Set() };
    return service;
  }

  private host(): TaskHost {
    const { input, outputs } = this.current;
    const pulled: number[] = [];
    return {
      blocks: input.spool,
      async pull(step, partition, cursor) {
        pulled[cursor] ??= 0;
        return input.feed(step, partition, pulled[cursor]++);
      },
      emit: async (rows) => outputs.addRows(rows),
      working() {},
      // Spark does the caching: a task only reads what it is given.
      reserveStorage: async () => false,
      readRemote: () => Promise.reject(new Error('Nothing is cached as objects on Spark.')),
    };
  }

  private prerequisites({ bundles, broadcasts }: StagePlan): Prerequisites {
    const { delivered } = this.loaded as NonNullable<Executor['loaded']>;
    const fresh = <T>(name: string): T | undefined => {
      if (delivered.has(name)) return undefined;
      delivered.add(name);
      return this.unpack<T>(name);
    };
    return {
      bundles: bundles.map((id) => [id, fresh<BundleContents>(payloadName('bundle', id))]),
      broadcasts: broadcasts.flatMap((id) => fresh<BroadcastPayload>(payloadName('broadcast', id)) ?? []),
    };
  }

  private unpack<T>(name: string): T {
    return decodeValue(this.payloads.get(name) as Uint8Array, []) as T;
  }
}

/** A thread can post a few things that the codec refuses. They must not hide the error that holds them. */
function encodable(thrown: Thrown): Thrown {
  if ('list' in thrown) return { list: thrown.list.map(encodable) };
  if ('error' in thrown) {
    const fields = thrown.error.fields.map(([key, value, enumerable]) => [key, encodable(value), enumerable] as const);
    return { error: { ...thrown.error, fields } };
  }
  try {
    encodeValue(thrown.value, []);
    return thrown;
  } catch {
    return { value: Object.prototype.toString.call(thrown.value) };
  }
}
