import { availableParallelism } from 'node:os';
import { BOOLEAN, check, checkOptions, integer, MILLISECONDS, rule } from '../api/arguments.js';
import type { ByteSize } from '../api/context-options.js';
import { MillraceError } from '../errors.js';
import type { Settings } from '../scheduler/settings.js';
import { GB, MB, parseBytes } from '../storage/byte-size.js';

export interface SparkOptions {
  /** Such as `'spark://host:7077'`, or `'local[2,4]'` to try things out on one machine. */
  readonly master: string;
  /** Spark settings, such as `{ 'spark.app.name': 'nightly' }`. They win over those that Millrace derives. */
  readonly conf?: Readonly<Record<string, string | number | boolean>>;
  /** How many executors to ask for. The default is 2. */
  readonly executors?: number;
  /** How many tasks each executor runs at once. The default is 1. */
  readonly executorCores?: number;
  /** All the memory of one executor: its JVM, Python and Node. The default is 2GB for each core. */
  readonly executorMemory?: ByteSize;
  /** The Node command on executors. By default it is the driver's own path if they have that, or else `node`. */
  readonly node?: string;
  /** Packages that are not bundled, such as native addons. Executors must have them at the driver's path. */
  readonly external?: readonly string[];
  /** Milliseconds to wait for Spark to start and grant an executor. The default is 120,000. */
  readonly startTimeout?: number;
  /** Copies the log of Spark's driver to stderr. Off by default. */
  readonly log?: boolean;
}

/** The options, checked and with every default filled in. */
export interface Cluster extends Required<Pick<SparkOptions, 'master' | 'external' | 'startTimeout' | 'log'>> {
  readonly conf: Readonly<Record<string, string>>;
  readonly nodeCommands: readonly string[];
  /** How many tasks run at once, and the budget of each one's Node process. */
  readonly slots: number;
  readonly slotMemory: number;
}

/** Spark walks and serialises lineage recursively. It is set by variables, which leave a site's Java options alone. */
export const DEEP_STACK = '-Xss64m';

const JVM_SHARE = 0.4;
const MIN_HEAP = 512 * MB;
/** What a slot's Python and Node processes take before they hold any data. */
const PROCESS_MEMORY = 128 * MB;
const MIN_SLOT_MEMORY = 32 * MB;

const REFUSED_CONF: Readonly<Record<string, string>> = {
  'spark.master': 'Use the master option.',
  'spark.remote': 'Spark Connect has no RDDs.',
  'spark.submit.deployMode': 'The driver is this Node process, so the mode is always client.',
  'spark.executor.instances': 'Use the executors option.',
  'spark.executor.cores': 'Use the executorCores option.',
  'spark.executor.pyspark.memory': 'It limits address space, under which Node aborts. Use the executorMemory option.',
};

const TEXT = rule('a string that is not empty', (value) => typeof value === 'string' && value !== '');
const MASTER = rule("a master URL, such as 'spark://host:7077' or 'local[2,4]'", (value) =>
  /^(spark:\/\/[^/]+:\d+|local(\[(\*|[1-9]\d*)(, *[1-9]\d*)?\])?|local-cluster\[.*\]|yarn|k8s:\/\/.+)$/.test(
    `${value}`,
  ),
);
const isSetting = ([name, value]: [string, unknown]): boolean =>
  /^spark\.[^=\s]+$/.test(name) && ['string', 'number', 'boolean'].includes(typeof value);

export function clusterFrom(given: SparkOptions): Cluster {
  const rules = {
    master: MASTER,
    conf: rule(
      "an object of strings, numbers and booleans whose names start with 'spark.'",
      (value) => typeof value === 'object' && value !== null && Object.entries(value).every(isSetting),
    ),
    executors: integer(1, 100_000),
    executorCores: integer(1, 1024),
    executorMemory: rule("bytes, or a size such as '4GB'", (value) => parseBytes(value) !== undefined),
    node: TEXT,
    external: rule('an array of package names', (value) => Array.isArray(value) && value.every(TEXT.test)),
    startTimeout: MILLISECONDS,
    log: BOOLEAN,
  };
  const options = checkOptions<SparkOptions>(given, rules, 'spark');
  const master = check('The option master', options.master, MASTER, 'spark');
  for (const name of Object.keys(options.conf ?? {})) {
    if (name in REFUSED_CONF)
      throw new MillraceError('INVALID_ARGUMENT', `conf cannot set ${name}. ${REFUSED_CONF[name]}`);
  }
  const threads = localThreads(master);
  const executors = threads ? 1 : (options.executors ?? 2);
  const cores = threads ?? options.executorCores ?? 1;
  const { heap, overhead, slotMemory } = divide(parseBytes(options.executorMemory) ?? 2 * GB * cores, cores);
  const conf = {
    'spark.app.name': 'Millrace',
    'spark.executor.instances': executors,
    'spark.executor.cores': cores,
    'spark.cores.max': executors * cores,
    'spark.executor.memory': megabytes(heap),
    'spark.executor.memoryOverhead': megabytes(overhead),
    // In local mode the driver's JVM is the executor too.
    ...(threads && { 'spark.driver.memory': megabytes(Math.max(GB, heap)) }),
    'spark.ui.showConsoleProgress': false,
    ...(!options.log && { 'spark.log.level': 'WARN' }),
    // Tasks carry their rows of parallelize().
    'spark.rpc.message.maxSize': 1024,
    // Python is only waiting for Node, so it would never notice a cancellation by itself.
    'spark.python.task.killTimeout': '100ms',
    // A task that fills caches has a Python worker, and so a Node process, for each of them.
    'spark.python.factory.idleWorkerMaxPoolSize': 3 * cores,
    'spark.executorEnv.JDK_JAVA_OPTIONS': DEEP_STACK,
    // As at a path, a directory's files include those of the directories in it.
    'spark.hadoop.mapreduce.input.fileinputformat.input.dir.recursive': true,
    ...options.conf,
  };
  return {
    master,
    conf: Object.fromEntries(Object.entries(conf).map(([name, value]) => [name, String(value)])),
    nodeCommands: options.node ? [options.node] : [process.execPath, 'node'],
    external: [...(options.external ?? [])],
    startTimeout: options.startTimeout ?? 120_000,
    log: options.log ?? false,
    slots: executors * cores,
    slotMemory,
  };
}

/** Options of the context that mean nothing on Spark are refused, not ignored. */
export function checkSettings({ workers, worker, functions, storage, speculation }: Settings): void {
  const refusals: [boolean, string][] = [
    [workers === 0, 'workers: 0 runs on the calling thread. Leave out either it or the backend.'],
    [worker !== undefined || functions !== undefined, 'The options worker and functions do not apply to Spark.'],
    [
      storage !== 'auto' && storage !== 'fs',
      "On Spark, data goes to the executors' disks. Leave out the storage option.",
    ],
    [
      speculation,
      "Spark would speculate tasks with side effects too. If that is safe, set 'spark.speculation' in conf.",
    ],
  ];
  for (const [refused, message] of refusals) if (refused) throw new MillraceError('INVALID_ARGUMENT', message);
}

function localThreads(master: string): number | undefined {
  const match = /^local(?:$|\[(\*|\d+))/.exec(master);
  if (!match) return undefined;
  return match[1] === '*' ? availableParallelism() : Number(match[1] ?? 1);
}

/** Node's budget is half of what is left to it, since garbage and the heap's own slack are not counted. */
function divide(total: number, cores: number): { heap: number; overhead: number; slotMemory: number } {
  const heap = Math.max(MIN_HEAP, total * JVM_SHARE);
  const slotMemory = Math.floor(((total - heap) / cores - PROCESS_MEMORY) / 2);
  if (slotMemory >= MIN_SLOT_MEMORY) return { heap, overhead: total - heap, slotMemory };
  const slots = cores * (PROCESS_MEMORY + 2 * MIN_SLOT_MEMORY);
  const least = Math.ceil(Math.max(MIN_HEAP + slots, slots / (1 - JVM_SHARE)) / MB);
  const message = `executorMemory must be at least ${least}MB for ${cores} ${cores === 1 ? 'core' : 'cores'}.`;
  throw new MillraceError('INVALID_ARGUMENT', message);
}

function megabytes(bytes: number): string {
  return `${Math.round(bytes / MB)}m`;
}
