import { MillraceError } from '../../errors.js';
import { type ApacheTable, apacheMessages } from './apache-table.js';
import type { ArrowTable } from './options.js';
import type { Range, Split, Step } from './plan.js';

/** A table as an IPC stream. */
export async function blobOfTable(table: ArrowTable): Promise<Blob> {
  try {
    if ('batches' in table) return new Blob(apacheMessages(table as unknown as ApacheTable) as BlobPart[]);
    if ('toArrowIPC' in table) return new Blob([table.toArrowIPC() as BlobPart]);
    const { tableToIPC } = await import('@uwdata/flechette');
    return new Blob([tableToIPC(table as never, { format: 'stream' }) as BlobPart]);
  } catch (cause) {
    const remedy = "Pass the bytes that its library's tableToIPC gives.";
    throw new MillraceError('INVALID_ARGUMENT', `The table cannot be read as Arrow (${cause}). ${remedy}`, { cause });
  }
}

/** Puts into each split the bytes that it reads, for executors on other machines. */
export async function withBytes(splits: readonly unknown[], blob: Blob): Promise<Split[]> {
  const carrying = async ({ file, fields, steps = [] }: Range): Promise<Range> => {
    const parts = new Map<number, { start: number; bytes: Blob }>();
    let end = 0;
    const moved = steps.map(({ block: [offset, head, body], share }): Step => {
      if (!parts.has(offset)) {
        parts.set(offset, { start: end, bytes: blob.slice(offset, offset + head + body) });
        end += head + body;
      }
      return { block: [parts.get(offset)?.start as number, head, body], share };
    });
    const bytes = new Uint8Array(await new Blob(Array.from(parts.values(), (part) => part.bytes)).arrayBuffer());
    return { file: { ...file, location: undefined }, fields, steps: moved, bytes };
  };
  return Promise.all(
    (splits as Split[]).map(async (split) => ({ ...split, ranges: await Promise.all(split.ranges.map(carrying)) })),
  );
}
