// The marker and the record of a checkpoint. docs/checkpoints.md describes them.

import { checksum } from '../../codec/checksum.js';
import { MillraceError } from '../../errors.js';
import { checkpointDamaged, type SegmentFile } from '../../storage/segment-store.js';

const VERSION = 1;
const START = /^\{"millrace":\s*(\d+)/;
const END = /,"checksum":"([\da-f]{8})"\}\n$/;
const END_LENGTH = ',"checksum":"00000000"}\n'.length;

/**
 * What makes two queries the same, as descriptions by label, such as `{ 'source 1': "files('in')", 'step 1': '…' }`.
 * A refusal quotes the first that differs. It is stored, so its wording is part of the format.
 */
export type Identity = Readonly<Record<string, string>>;

export interface Marker {
  readonly id: string;
}

/** What the commit protocol keeps. All of it is JSON. */
export interface Contents {
  /** How many batches are committed, which is the id of the next. */
  readonly batch: number;
  readonly saved?: unknown;
  readonly segments: readonly SegmentFile[];
  readonly logged?: unknown;
  readonly output?: unknown;
}

export interface CommitRecord extends Marker {
  readonly identity: Identity;
  /** Counts the writers that there have been. */
  readonly run: number;
  /** Random, so that no two writers ever write the same bytes. */
  readonly writer: string;
  /** The long strings of `contents`, where each is a NUL and its key. */
  readonly texts: readonly SegmentFile[];
  readonly contents: Contents;
}

const sumOf = (bytes: Uint8Array, end: number): string => checksum(bytes, 0, end).toString(16).padStart(8, '0');

/** `json` is an object that has some fields. */
export function encodeFile(json: string): Uint8Array<ArrayBuffer> {
  const encoder = new TextEncoder();
  const bytes = encoder.encode(`{"millrace":${VERSION},${json.slice(1, -1)}${' '.repeat(END_LENGTH)}`);
  const end = bytes.length - END_LENGTH;
  bytes.set(encoder.encode(`,"checksum":"${sumOf(bytes, end)}"}\n`), end);
  return bytes;
}

export function decodeFile<T extends Marker>(bytes: Uint8Array, checkpoint: string, file: string): T {
  const text = new TextDecoder().decode(bytes);
  const version = Number(START.exec(text)?.[1]);
  if (version > VERSION) {
    const found = `The checkpoint '${checkpoint}' has version ${version}, and this Millrace reads up to ${VERSION}.`;
    throw new MillraceError('UNSUPPORTED', `${found} Upgrade Millrace to go on from it.`, { checkpoint });
  }
  const sum = END.exec(text.slice(-END_LENGTH))?.[1];
  if (sum !== undefined && sum === sumOf(bytes, bytes.length - END_LENGTH)) return JSON.parse(text);
  throw checkpointDamaged(checkpoint, `its file '${file}' was ${sum ? 'changed' : 'cut short or changed'}`);
}

export function checkIdentity(checkpoint: string, stored: Identity, wanted: Identity): void {
  const label = Object.keys({ ...stored, ...wanted }).find((each) => stored[each] !== wanted[each]);
  if (label === undefined) return;
  const found = `its ${label} is ${stored[label] ?? 'absent'}, and this query's is ${wanted[label] ?? 'absent'}`;
  const remedy = 'Undo that change to go on from it, or name a new checkpoint to start from the first row.';
  const message = `The checkpoint '${checkpoint}' belongs to another query: ${found}. ${remedy}`;
  throw new MillraceError('CHECKPOINT_MISMATCH', message, { checkpoint });
}

export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(6)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}
