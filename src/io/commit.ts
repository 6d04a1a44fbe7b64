import { MillraceError } from '../errors.js';
import type { ByteSink, PartitionColumn } from './bytes.js';
import type { FinishedFile, Outputs, Staging, StagingAddress } from './outputs.js';
import { stageFile } from './stage-file.js';
import { writeFailure } from './write-failure.js';

/** A path or `file:` URL, the name of an object file in a browser, or a stream that takes one file. */
export type SaveTarget = string | URL | WritableStream<Uint8Array>;

export interface SaveRequest {
  readonly target: SaveTarget;
  readonly format: string;
  readonly overwrite?: boolean;
  /** For a directory that keeps some of its files. */
  readonly merge?: 'append' | 'partitions';
  readonly singleFile?: boolean;
  readonly tempDir?: string;
  readonly signal?: AbortSignal;
}

export interface SaveTotals {
  readonly rows: number;
  readonly bytes: number;
  readonly files: number;
}

/** A staged file that a task wrote. */
export interface StagedPart extends Omit<FinishedFile, 'name'> {
  /** Missing for a fragment. */
  readonly name?: string;
  readonly rows: number;
}

/** A save under way, on the driver. Tasks write to its staging area, and only `commit` touches the target. */
export interface PendingSave extends Pick<Staging, 'saveId' | 'present'> {
  readonly staging: StagingAddress;
  /** Whether the target is one file, so that tasks write fragments of it. */
  readonly fragments: boolean;
  /** A chunk is valid only until the next is asked for. */
  read(id: string): AsyncIterable<Uint8Array>;
  /** If the parts are fragments, `join` writes the file. */
  commit(
    parts: readonly StagedPart[],
    join: (sink: ByteSink) => Promise<void>,
    columns?: readonly PartitionColumn[],
  ): Promise<SaveTotals>;
  /** Removes what was not committed. A stream is aborted with `failure`. It never rejects. */
  close(failure?: { readonly error: unknown }): Promise<void>;
}

/** Refuses a target that cannot be used, before any work is done. */
export async function beginSave(request: SaveRequest, outputs: Outputs): Promise<PendingSave> {
  const { target } = request;
  if ((typeof target === 'string' && target !== '') || target instanceof URL) return byName(target, request, outputs);
  if (typeof target === 'object' && typeof target?.getWriter === 'function') return toStream(target, request, outputs);
  const hint = typeof Object(target).pipe === 'function' ? ' Wrap a Node stream in Writable.toWeb().' : '';
  throw new MillraceError('INVALID_ARGUMENT', `The target of a save must be a name or a WritableStream.${hint}`);
}

async function byName(target: string | URL, request: SaveRequest, outputs: Outputs): Promise<PendingSave> {
  const { format, overwrite, merge, singleFile = false, signal } = request;
  const staging = await outputs.stage({
    target,
    format,
    mode: merge ?? (overwrite ? 'overwrite' : 'fail'),
    singleFile,
  });
  const joined = async (join: (sink: ByteSink) => Promise<void>): Promise<FinishedFile> => {
    const plan = { staging: staging.address, name: '' };
    const { id, bytes, receipt } = await stageFile(plan, outputs.open, (sink) => join(cancellable(sink, signal)));
    return { id, name: '', bytes, receipt };
  };
  return {
    staging: staging.address,
    fragments: singleFile,
    saveId:
      staging.saveId ?? (merge && crypto.getRandomValues(new BigUint64Array(1))[0].toString(16).padStart(16, '0')),
    present: staging.present?.bind(staging),
    read: (id) => staging.read(id),
    async commit(parts, join, columns) {
      const files = singleFile
        ? [await joined(join)]
        : parts.map(({ id, name, bytes, receipt }) => ({ id, name: name as string, bytes, receipt }));
      signal?.throwIfAborted();
      await staging.publish(files, columns);
      return { rows: total(parts, 'rows'), bytes: total(files, 'bytes'), files: files.length };
    },
    close: () => discard(staging),
  };
}

async function toStream(
  target: WritableStream<Uint8Array>,
  { signal, tempDir }: SaveRequest,
  outputs: Outputs,
): Promise<PendingSave> {
  if (target.locked) throw new MillraceError('INVALID_ARGUMENT', 'The stream to save to is locked by another writer.');
  const stream = target.getWriter();
  const release = (failure?: { readonly error: unknown }): void => {
    if (failure) stream.abort(failure.error).catch(() => {});
    stream.releaseLock();
  };
  /** A stream that nobody reads never takes its bytes, and must not outlast a cancellation. */
  const untilCancelled = (writing: Promise<void>) =>
    new Promise<void>((resolve, reject) => {
      const cancel = () => reject(signal?.reason);
      if (signal?.aborted) cancel();
      signal?.addEventListener('abort', cancel);
      writing
        .then(resolve, (error) => reject(writeFailure('the stream', error)))
        .finally(() => signal?.removeEventListener('abort', cancel));
    });
  const staging = await outputs.scratch(tempDir).catch((error) => {
    release({ error });
    throw error;
  });
  return {
    staging: staging.address,
    fragments: true,
    read: (id) => staging.read(id),
    async commit(parts, join) {
      let bytes = 0;
      const write = (chunk: Uint8Array) => {
        bytes += chunk.length;
        // A copy, because a stream may keep what it is given.
        return untilCancelled(stream.write(new Uint8Array(chunk)));
      };
      await join(cancellable({ write }, signal));
      signal?.throwIfAborted();
      await untilCancelled(stream.close());
      return { rows: total(parts, 'rows'), bytes, files: 1 };
    },
    close(failure) {
      release(failure);
      return discard(staging);
    },
  };
}

function cancellable(sink: ByteSink, signal: AbortSignal | undefined): ByteSink {
  return {
    async write(bytes) {
      signal?.throwIfAborted();
      await sink.write(bytes);
    },
  };
}

/** A failure here must not hide how the save itself went, and a later save sweeps up what is left. */
function discard(staging: Pick<Staging, 'discard'>): Promise<void> {
  return staging.discard().catch(() => {});
}

function total<Field extends string>(items: readonly Record<Field, number>[], field: Field): number {
  return items.reduce((sum, item) => sum + item[field], 0);
}
