import { stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeBlob, openBlob } from '../../io/blob-source.js';
import type { FileRef } from '../../io/bytes.js';
import { storeFailure } from '../../storage/store-failure.js';
import type { PathLocation } from './open-file.js';
import { claimDirectory, type ScratchDirectory } from './scratch-directory.js';

const LARGEST_IN_MEMORY = 1024 * 1024;
/** A copy lasts while its Blob or its location is in use. */
const originals = new WeakMap<PathLocation, Blob>();
let copies: FinalizationRegistry<ScratchDirectory> | undefined;

/**
 * A copy that workers can read. Node aborts the process when a worker reads a Blob that is backed by a file, as
 * `fs.openAsBlob` makes them, and one that is wrapped in a `File` cannot be told from any other.
 */
export async function copyBlob(blob: Blob): Promise<FileRef> {
  const file = describeBlob(blob);
  const source = openBlob(file, { kind: 'blob', blob });
  if (blob.size <= LARGEST_IN_MEMORY) {
    return describeBlob(new Blob([(await source.read(0, blob.size)) as Uint8Array<ArrayBuffer>]), file.name);
  }
  let directory: ScratchDirectory | undefined;
  try {
    directory = await claimDirectory(tmpdir(), 'millrace');
    const path = join(directory.path, 'blob');
    await writeFile(path, source.stream(0));
    const location: PathLocation = { kind: 'path', path, modified: (await stat(path)).mtimeMs };
    originals.set(location, blob);
    copies ??= new FinalizationRegistry((unused) => unused.remove().catch(() => {}));
    copies.register(blob, directory);
    return { ...file, location };
  } catch (error) {
    await directory?.remove();
    throw storeFailure(tmpdir(), error);
  }
}
