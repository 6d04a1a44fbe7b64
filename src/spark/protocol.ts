// What the driver and the executors' Node processes tell each other. Spark carries it all, as opaque bytes.

import type { Stage, StepInput, TaskOutput } from '../executor/task.js';
import type { BundleContents } from '../executor/worker-service.js';
import type { ModuleRef } from '../functions/packed-values.js';
import type { Thrown } from '../functions/thrown.js';
import type { Limits } from '../shuffle/workspace.js';

/** One partition of a shuffle, a cache or Hadoop input. `rdd` is our own number for it, not Spark's. */
export interface Leaf {
  readonly rdd: number;
  readonly partition: number;
}

export type Output =
  | { readonly kind: 'result' | 'text' }
  | { readonly kind: 'shuffle'; readonly partitions: number }
  | { readonly kind: 'cache'; readonly level: string };

/** The payload named `settings`. */
export interface ExecutorSettings {
  readonly limits: Limits;
  readonly start: BundleContents;
  readonly retries: number;
  readonly maxResultSize: number;
}

/** What all the tasks of one RDD share. */
export interface StagePlan {
  readonly rdd: number;
  readonly job: number;
  readonly stage: Stage;
  readonly output: Output['kind'];
  readonly bundles: readonly number[];
  readonly broadcasts: readonly number[];
  /** The shipped file that holds the packages which callbacks use. */
  readonly packages: string | undefined;
  /** The payload that holds an `S3Grant`, if the context uses S3. */
  readonly s3: string | undefined;
}

export interface TaskPlan {
  readonly partition: number;
  /** By `inputKey`. Those of shuffled and cached steps say which blocks are theirs. */
  readonly inputs: Readonly<Record<string, StepInput & { readonly leaf?: Leaf }>>;
}

/** What Spark knows of an attempt. `group` names the Spark job that it serves, and starts with the job's id. */
export interface Attempt {
  readonly stage: string;
  readonly group: string;
  readonly id: number;
  readonly attempt: number;
  readonly executor: string;
  /** Where shipped files are. */
  readonly files: string;
}

/**
 * Spark would rerun a task that throws, side effects and all, and could carry only the error's text. So a task whose
 * callback threw succeeds there, with this as its only output. Tasks that read it pass it on, and the driver forgets
 * every RDD that it went through.
 */
export interface Failure {
  readonly error: Thrown;
  readonly node: number | undefined;
  readonly partition: number;
  readonly group: string;
  /** Where it began comes first. */
  readonly rdds: readonly number[];
}

export interface Report extends Leaf, Pick<Attempt, 'group' | 'id' | 'attempt' | 'executor'> {
  readonly duration: number;
  readonly spillBytes: number;
  /** The messages of the errors after which it was tried again. */
  readonly retried: readonly string[];
  /** A cached partition keeps the report of its making, so that it is not lost if the task that made it then dies. */
  readonly caches: readonly Report[];
  readonly failure?: Failure;
  readonly output?: Omit<TaskOutput, 'runs'>;
  readonly bucketRecords?: Float64Array;
  /** Of a cached partition's rows. */
  readonly checksum?: number;
}

/** The headers of frames that Spark keeps or moves. */
export type BlockHeader =
  /** One reduce partition's slice of a run. The body starts with `index` bytes of its index. */
  | (Leaf & { readonly type: 'run'; readonly map: number; readonly sequence: number; readonly index: number })
  | (Leaf & { readonly type: 'rows'; readonly group: string; readonly count: number; readonly heapBytes: number })
  | (Leaf & { readonly type: 'text' })
  | { readonly type: 'made' | 'failure' };

export type InputHeader =
  | BlockHeader
  | { readonly type: 'feed'; readonly input: string }
  | { readonly type: 'task' }
  | { readonly type: 'payload' | 'forget'; readonly name: string }
  | (Attempt & { readonly type: 'start' });

/** The `location` of a file that Spark reads for the task. `strict` refuses what Spark could not decode. */
export interface HadoopLocation extends Leaf {
  readonly kind: 'hadoop';
  readonly strict: boolean;
}

/** The staging address of a save that Spark commits. */
export const HADOOP_STAGING = 'hadoop:';

export const payloadName = (kind: 'stage' | 'bundle' | 'broadcast', id: number): string => `${kind}-${id}`;
export const leafKey = ({ rdd, partition }: Leaf): string => `${rdd}:${partition}`;
export const moduleKey = ({ format, specifier, from }: ModuleRef): string => JSON.stringify([format, specifier, from]);
