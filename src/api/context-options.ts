import type { Class } from '../codec/classes.js';
import type { S3Options } from '../io/s3/options.js';
import type { BackendFactory } from '../scheduler/backend.js';
import type { Warning } from '../scheduler/metrics.js';
import type { Platform } from '../scheduler/platform.js';
import type { Settings } from '../scheduler/settings.js';
import type { BlockStore } from '../storage/block-store.js';
import { GB, KB, MB, parseBytes } from '../storage/byte-size.js';
import {
  BOOLEAN,
  BYTES,
  checkOptions,
  FRACTION,
  FUNCTION,
  integer,
  MILLISECONDS,
  OPTIONS,
  oneOf,
  PARTITION_COUNT,
  rule,
  STRING,
} from './arguments.js';
import { s3Settings } from './s3-option.js';

/** Bytes, or text such as `'256MB'`. */
export type ByteSize = number | string;

export interface ContextOptions {
  /** How many workers. The default is one for each core, fewer if `memory` is small. 0 runs on the calling thread. */
  readonly workers?: number;
  /** The budget of all workers together. The default is a quarter of the machine's or container's memory. */
  readonly memory?: ByteSize;
  /** The default partition count: twice `workers` unless given. */
  readonly parallelism?: number;
  /** Where data goes that does not fit in memory. `'auto'` is `'fs'` in Node; OPFS, else IndexedDB, in browsers. */
  readonly storage?: 'auto' | 'fs' | 'indexeddb' | 'opfs' | 'memory' | (() => BlockStore | Promise<BlockStore>);
  /** Where `'fs'` writes. The default is the system's temporary directory. */
  readonly tempDir?: string;
  /** The share of `memory` that execution cannot take from cached data. The default is 0.5. */
  readonly storageFraction?: number;
  /** Compresses shuffle and cache blocks, trading time for space. Off by default. */
  readonly compress?: boolean;
  /** The largest side that a join broadcasts by itself. The default is `'10MB'`. */
  readonly broadcastThreshold?: ByteSize;
  /** The largest result that an action brings to the driver. The default is `memory`, within 256MB and half the heap. */
  readonly maxResultSize?: ByteSize;
  /** How much of a shuffle a task reads ahead. The default follows from `memory`. */
  readonly maxBytesInFlight?: ByteSize;
  /** How much of a shuffle a task buffers before writing a block. The default follows from `memory`. */
  readonly writeBuffer?: ByteSize;
  /** How often a task whose callback threw runs again. The default is 0. */
  readonly retries?: number;
  /** Starts a second copy of a task that straggles, unless it has side effects. Off by default. */
  readonly speculation?: boolean;
  /** Milliseconds that a task waits for the worker which caches its partition. The default is 300. */
  readonly localityWait?: number;
  /** Milliseconds after which an idle worker that caches nothing is stopped. The default is 60,000. */
  readonly idleTimeout?: number;
  /** Classes whose instances keep their prototype when rows are shuffled, cached or collected. */
  readonly classes?: readonly Class[];
  /**
   * What to do when an answer may be wrong. `'print'`, the default, tells each cause once by `console.warn`. `'throw'` fails
   * the job, and so does a function that throws. Each job lists its own in `warnings`.
   */
  readonly warnings?: 'print' | 'throw' | 'silent' | ((warning: Warning) => void);
  /**
   * Runs in each worker, and is awaited, before its first task. With `workers: 0` it runs once, on the calling thread.
   * @example setup: () => { dayjs.extend(utc); }
   */
  readonly setup?: () => unknown;
  /** False builds every field of every row, whatever the callbacks read. On by default. */
  readonly optimize?: boolean;
  /** Prints each finding of `advice()` once, on stderr or a page's console. On when stderr is a terminal. */
  readonly advice?: boolean;
  /** Node: shows running jobs on stderr. The default is to do so when that is a terminal. */
  readonly progress?: boolean;
  /** Node: serves the dashboard on 127.0.0.1. `true` takes port 4040 or the next that is free, and 0 takes any. */
  readonly ui?: boolean | number;
  /** Makes your own worker, whose script calls `serve`. */
  readonly worker?: () => object;
  /** The functions that your worker serves. They travel by name. */
  readonly functions?: Readonly<Record<string, unknown>>;
  /** Where jobs run, such as `spark(…)` from `millrace/spark`. The default is this machine. */
  readonly backend?: BackendFactory;
  /**
   * How to reach `s3://` URLs. In Node the defaults are the `AWS_*` variables and the files in `~/.aws`.
   * @example s3: { region: 'eu-west-1', credentials: 'anonymous' }
   */
  readonly s3?: S3Options;
}

const MIN_MEMORY = MB;
/** Less than this for each worker, and its own heap would outweigh its share. */
const WORKER_MEMORY = 64 * MB;
/** About what a worker's heap holds before it has any rows. */
const ENGINE_HEAP = 16 * MB;
const STORES = oneOf('auto', 'fs', 'indexeddb', 'opfs', 'memory');
const WARNINGS = oneOf('print', 'throw', 'silent');
const atLeast = (min: number, text: string) =>
  rule(`${BYTES.expected}, and at least ${text}`, (value) => (parseBytes(value) ?? -1) >= min);

export function checkContextOptions(given: ContextOptions | undefined): ContextOptions {
  const rules = {
    workers: integer(0, 1024),
    memory: atLeast(MIN_MEMORY, '1MB'),
    parallelism: PARTITION_COUNT,
    storage: rule(`${STORES.expected}, or a function`, (value) => STORES.test(value) || FUNCTION.test(value)),
    tempDir: STRING,
    storageFraction: FRACTION,
    compress: BOOLEAN,
    broadcastThreshold: BYTES,
    maxResultSize: BYTES,
    maxBytesInFlight: atLeast(KB, '1KB'),
    writeBuffer: rule(
      `${BYTES.expected}, from 1KB to 1GB`,
      (size) => atLeast(KB, '').test(size) && !atLeast(GB + 1, '').test(size),
    ),
    retries: integer(0),
    speculation: BOOLEAN,
    localityWait: MILLISECONDS,
    idleTimeout: MILLISECONDS,
    classes: rule('an array of classes', (value) => Array.isArray(value) && value.every((type) => type?.prototype)),
    warnings: rule(`${WARNINGS.expected}, or a function`, (value) => WARNINGS.test(value) || FUNCTION.test(value)),
    setup: FUNCTION,
    optimize: BOOLEAN,
    advice: BOOLEAN,
    progress: BOOLEAN,
    ui: rule('true, false or a port', (value) => BOOLEAN.test(value) || integer(0, 65_535).test(value)),
    worker: FUNCTION,
    functions: rule('an object of functions', (value) => typeof value === 'object' && value !== null),
    backend: rule('a backend, such as spark(…)', (value) => FUNCTION.test((value as BackendFactory)?.create)),
    s3: OPTIONS,
  };
  const options = checkOptions<ContextOptions>(given, rules, 'createContext');
  // Credentials are checked at their first use, by code that never quotes them.
  const credentials = rule('anything', () => true);
  checkOptions<S3Options>(options.s3, { endpoint: STRING, region: STRING, credentials, pathStyle: BOOLEAN }, 's3');
  return options;
}

export function settingsFrom(options: ContextOptions, platform: Platform): Settings {
  const defaults = options.backend?.defaults;
  const memory = parseBytes(options.memory) ?? defaults?.memory ?? platform.defaultMemory;
  const affordable = Math.max(1, Math.min(platform.cores, Math.floor(memory / WORKER_MEMORY)));
  const workers = options.workers ?? defaults?.workers ?? affordable;
  const storageFraction = options.storageFraction ?? 0.5;
  const share = memory / Math.max(1, workers);
  const heap = options.backend ? Infinity : (platform.heapCap ?? Infinity) - ENGINE_HEAP;
  // A task reads one shuffle while it writes another, so each operator gets half of what execution is sure of.
  const operator = clamp(Math.min((share * Math.min(0.5, 1 - storageFraction)) / 2, heap / 4), 64 * KB, 512 * MB);
  return {
    workers,
    memory,
    parallelism: options.parallelism ?? 2 * Math.max(1, workers),
    storage: options.storage ?? 'auto',
    tempDir: options.tempDir,
    storageFraction,
    broadcastThreshold: parseBytes(options.broadcastThreshold) ?? 10 * MB,
    maxResultSize: parseBytes(options.maxResultSize) ?? Math.min(Math.max(memory, 256 * MB), platform.heapLimit / 2),
    retries: options.retries ?? 0,
    speculation: options.speculation ?? false,
    localityWait: options.localityWait ?? 300,
    idleTimeout: options.idleTimeout ?? 60_000,
    classes: [...(options.classes ?? [])],
    warnings: options.warnings ?? 'print',
    setup: options.setup,
    optimize: options.optimize ?? true,
    advice: options.advice ?? platform.terminal === true,
    worker: options.worker,
    functions: options.functions as Settings['functions'],
    s3: s3Settings(options.s3, platform),
    limits: {
      operator,
      group: clamp(Math.min(share, heap * 0.75), 16 * MB, GB),
      writeBuffer: parseBytes(options.writeBuffer) ?? clamp(operator / 4, 64 * KB, 8 * MB),
      maxBytesInFlight:
        parseBytes(options.maxBytesInFlight) ??
        (platform.remoteStores ? clamp(operator, 64 * KB, 32 * MB) : clamp(operator / 4, 64 * KB, 8 * MB)),
      compress: options.compress ?? false,
    },
  };
}

function clamp(bytes: number, min: number, max: number): number {
  return Math.floor(Math.max(min, Math.min(max, bytes)));
}
