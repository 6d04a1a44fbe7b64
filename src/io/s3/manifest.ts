import { MillraceError } from '../../errors.js';
import type { PartitionColumn } from '../bytes.js';
import { declaredIn, newerVersion } from '../success-file.js';

const VERSION = 1;

/** What `_SUCCESS` holds, as JSON after its `version`. Names are relative to its directory. docs/s3.md describes it. */
export interface Manifest {
  readonly columns?: readonly PartitionColumn[];
  /** The save that wrote it. With `files`, it is missing from one that was copied from a disk. */
  readonly save?: string;
  readonly files: readonly string[];
  /** What is no longer data, and is about to be deleted. `modified` keeps a later object of the same name out of it. */
  readonly replaced: readonly { readonly name: string; readonly modified?: number }[];
}

export function encodeManifest(manifest: Manifest): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(JSON.stringify({ version: VERSION, ...manifest }));
}

/** Undefined for a `_SUCCESS` of another program. `name` is for messages. */
export function decodeManifest(bytes: Uint8Array, name: string): Manifest | undefined {
  const text = new TextDecoder().decode(bytes);
  const version = /^\s*\{\s*"version"\s*:\s*(\d+)\s*,\s*"(?:columns|save)"/.exec(text)?.[1];
  if (version === undefined) return undefined;
  if (Number(version) > VERSION) throw newerVersion(name);
  try {
    const { save, files = [], replaced = [] } = JSON.parse(text) as Manifest;
    const names = [...files, ...replaced.map((entry) => entry.name)];
    if (!Array.isArray(files) || names.some((each) => typeof each !== 'string')) throw new Error('A name is no text.');
    return { columns: declaredIn(text, name), save, files, replaced };
  } catch (cause) {
    const message = `The list of files in '${name}' is damaged. Delete it to use whatever files are there.`;
    throw new MillraceError('BAD_INPUT', message, { file: name, cause });
  }
}
