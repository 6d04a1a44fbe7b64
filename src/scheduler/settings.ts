import type { Class } from '../codec/classes.js';
import type { LoadEnv } from '../functions/load.js';
import type { AskAccess, S3Access } from '../io/s3/options.js';
import type { Limits } from '../shuffle/workspace.js';
import type { BlockStore, StoreAddress } from '../storage/block-store.js';
import type { Warning } from './metrics.js';

/** A context's way to S3. Only functions hold its secrets, so that printing a context shows none. */
export interface S3Settings {
  /** Whether the context has the `s3` option. */
  readonly given: boolean;
  /** Whether its credentials come from a function, and so may change while a task runs. */
  readonly renewable: boolean;
  readonly access: AskAccess;
  /** What `access` last gave, once it has. */
  latest?(): S3Access;
}

/** A context's options, checked and with every default filled in. Sizes are bytes and times milliseconds. */
export interface Settings {
  readonly workers: number;
  readonly memory: number;
  readonly parallelism: number;
  readonly storage: StoreAddress['kind'] | 'auto' | 'memory' | (() => BlockStore | Promise<BlockStore>);
  readonly tempDir: string | undefined;
  readonly storageFraction: number;
  readonly broadcastThreshold: number;
  readonly maxResultSize: number;
  readonly optimize: boolean;
  readonly retries: number;
  readonly speculation: boolean;
  readonly localityWait: number;
  readonly idleTimeout: number;
  readonly classes: readonly Class[];
  readonly advice: boolean;
  readonly warnings: 'print' | 'throw' | 'silent' | ((warning: Warning) => void);
  readonly setup: (() => unknown) | undefined;
  readonly worker: (() => unknown) | undefined;
  readonly functions: LoadEnv['served'];
  readonly s3: S3Settings;
  readonly limits: Limits;
}
