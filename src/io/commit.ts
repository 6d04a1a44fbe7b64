import { MillraceError } from '../errors.js';
import { stageFile, type WrittenPart } from '../executor/write-part.js';
import type { FormatEnv, Writer } from '../formats/format.js';
import type { ByteSink } from './bytes.js';
import type { Outputs, Staging, StagingAddress } from './outputs.js';
import { writeFailure } from './write-failure.js';

/** A path or `file:` URL, the name of an object file in a browser, or a stream that takes one file. */
export type SaveTarget = string | URL | WritableStream<Uint8Array>;

export interface SaveRequest {
  readonly target: SaveTarget;
  readonly format: string;
  /** Ends the name of each part, such as `.csv`. */
  readonly extension: string;
  readonly writer: Writer;
  readonly overwrite?: boolean;
  readonly singleFile?: boolean;
  readonly tempDir?: string;
  readonly signal?: AbortSignal;
  readonly count?: FormatEnv['count'];
}

/** Runs the job, once the target is known to be usable. It gives one part for each partition, and at least one. */
export type WriteParts = (
  staging: StagingAddress,
  fragment: boolean,
) => Promise<{ readonly layout: unknown; readonly parts: readonly WrittenPart[] }>;

export interface SaveTotals {
  readonly rows: number;
  readonly bytes: number;
  readonly files: number;
}

/** On the driver: tasks write to a staging area, and the target is touched only after all of them have succeeded. */
export async function save(request: SaveRequest, outputs: Outputs, writeParts: WriteParts): Promise<SaveTotals> {
  const { target } = request;
  if ((typeof target === 'string' && target !== '') || target instanceof URL) {
    return saveByName(target, request, outputs, writeParts);
  }
  if (typeof target === 'object' && typeof target?.getWriter === 'function') {
    return saveToStream(target, request, outputs, writeParts);
  }
  const hint = typeof Object(target).pipe === 'function' ? ' Wrap a Node stream in Writable.toWeb().' : '';
  throw new MillraceError('INVALID_ARGUMENT', `The target of a save must be a name or a WritableStream.${hint}`);
}

async function saveByName(
  target: string | URL,
  request: SaveRequest,
  outputs: Outputs,
  writeParts: WriteParts,
): Promise<SaveTotals> {
  const { format, extension, overwrite = false, singleFile = false, signal } = request;
  const staging = await outputs.stage({ target, format, overwrite, singleFile });
  try {
    const { layout, parts } = await writeParts(staging.address, singleFile);
    const files: readonly { id: string; bytes: number }[] = singleFile
      ? [await stageFile(staging.address, outputs.open, (sink) => assemble(parts, layout, staging, sink, request))]
      : parts;
    signal?.throwIfAborted();
    // One width for all, so that the order of names is the order of partitions.
    const width = Math.max(5, String(files.length - 1).length);
    await staging.publish(
      files.map(({ id }, i) => ({ id, name: `part-${String(i).padStart(width, '0')}${extension}` })),
    );
    return { rows: total(parts, 'rows'), bytes: total(files, 'bytes'), files: files.length };
  } finally {
    await discard(staging);
  }
}

async function saveToStream(
  target: WritableStream<Uint8Array>,
  request: SaveRequest,
  outputs: Outputs,
  writeParts: WriteParts,
): Promise<SaveTotals> {
  if (target.locked) throw new MillraceError('INVALID_ARGUMENT', 'The stream to save to is locked by another writer.');
  const { signal } = request;
  const stream = target.getWriter();
  /** A stream that nobody reads never takes its bytes, and must not outlast a cancellation. */
  const untilCancelled = (step: Promise<void>) =>
    new Promise<void>((resolve, reject) => {
      const cancel = () => reject(signal?.reason);
      if (signal?.aborted) cancel();
      signal?.addEventListener('abort', cancel);
      step
        .then(resolve, (error) => reject(writeFailure('the stream', error)))
        .finally(() => signal?.removeEventListener('abort', cancel));
    });

  let staging: Omit<Staging, 'publish'> | undefined;
  try {
    staging = await outputs.scratch(request.tempDir);
    const { layout, parts } = await writeParts(staging.address, true);
    let bytes = 0;
    const write = (chunk: Uint8Array) => {
      bytes += chunk.length;
      // A copy, because a stream may keep what it is given.
      return untilCancelled(stream.write(new Uint8Array(chunk)));
    };
    await assemble(parts, layout, staging, { write }, request);
    signal?.throwIfAborted();
    await untilCancelled(stream.close());
    return { rows: total(parts, 'rows'), bytes, files: 1 };
  } catch (error) {
    stream.abort(error).catch(() => {});
    throw error;
  } finally {
    stream.releaseLock();
    if (staging) await discard(staging);
  }
}

function assemble(
  parts: readonly WrittenPart[],
  layout: unknown,
  staging: Pick<Staging, 'read'>,
  sink: ByteSink,
  { writer, signal, count }: SaveRequest,
): Promise<void> {
  const fragments = parts.map(({ id, summary }) => ({ summary, bytes: () => staging.read(id) }));
  const write = async (bytes: Uint8Array) => {
    signal?.throwIfAborted();
    await sink.write(bytes);
  };
  return writer.assemble(fragments, { write }, layout, count);
}

/** A failure here must not hide how the save itself went, and a later save sweeps up what is left. */
function discard(staging: Pick<Staging, 'discard'>): Promise<void> {
  return staging.discard().catch(() => {});
}

function total<Field extends string>(items: readonly Record<Field, number>[], field: Field): number {
  return items.reduce((sum, item) => sum + item[field], 0);
}
