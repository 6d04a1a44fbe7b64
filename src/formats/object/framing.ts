import { viewOf } from '../../codec/bytes.js';
import { checksum } from '../../codec/checksum.js';
import type { ByteWindow } from '../../io/byte-window.js';
import type { ByteSource } from '../../io/bytes.js';
import { concat } from '../../io/concat.js';
import { Refusal, startsWith, wrongFormat } from '../../io/damage.js';
import { overLimit } from '../../io/read-limit.js';

// A file is a header, frames of rows, a frame that lists them, and a trailer. docs/object-files.md gives the bytes.

export const HEADER_LENGTH = 12;
export const FRAME_HEAD = 8;
const TRAILER_LENGTH = 8;
const MAGIC = '\x89MILL\r\n\x1a';
const END = 'MILL';
/** Version 2 added dates with finer digits, and is otherwise as 1. */
const VERSION = 2;

/** The first byte of a frame's payload. */
export const ROWS = 1;
export const INDEX = 2;

/** The length and checksum of a frame's payload. */
export type FrameHead = readonly [length: number, checksum: number];

const latin1 = (text: string) => Uint8Array.from(text, (character) => character.charCodeAt(0));

export function words(values: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(values.length * 4);
  const view = viewOf(bytes);
  for (const [i, value] of values.entries()) view.setUint32(i * 4, value, true);
  return bytes;
}

export function encodeHeader(): Uint8Array {
  return concat([latin1(MAGIC), words([VERSION])]);
}

export function checkHeader(head: Uint8Array, name: string): void {
  if (!startsWith(head, MAGIC.slice(0, 5))) throw wrongFormat(name, 'a Millrace object file', head);
  if (head.length < HEADER_LENGTH) throw new Error('it is cut short');
  if (!startsWith(head, MAGIC)) throw new Error('its first bytes were changed, as happens when it is copied as text');
  const version = viewOf(head).getUint32(MAGIC.length, true);
  if (version >= 1 && version <= VERSION) return;
  throw new Refusal(
    'UNSUPPORTED',
    `this object file has version ${version}, and this Millrace reads up to version ${VERSION}. Upgrade Millrace.`,
  );
}

export function encodeFrame(kind: number, parts: readonly Uint8Array[]): { head: FrameHead; bytes: Uint8Array } {
  const bytes = concat([new Uint8Array(FRAME_HEAD), Uint8Array.of(kind), ...parts]);
  const head = [bytes.length - FRAME_HEAD, checksum(bytes, FRAME_HEAD, bytes.length)] as const;
  bytes.set(words(head));
  return { head, bytes };
}

export async function readFrame(
  window: ByteWindow,
  limit: number,
  fileSize = Number.POSITIVE_INFINITY,
): Promise<{ head: FrameHead; kind: number; body: Uint8Array }> {
  const { position } = window;
  const view = viewOf(await window.take(FRAME_HEAD));
  const head = [view.getUint32(0, true), view.getUint32(4, true)] as const;
  if (position + head[0] > fileSize) throw new Error('it is cut short');
  if (head[0] > limit) throw blockTooLarge(limit);
  const payload = await window.take(head[0]);
  if (checksum(payload, 0, payload.length) !== head[1])
    throw new Error(`the block at byte ${position} fails its checksum`);
  return { head, kind: payload[0], body: payload.subarray(1) };
}

export function blockTooLarge(limit: number): Refusal {
  return overLimit('a block with one very large row', limit, 'save smaller rows');
}

/** The index and the trailer, which end a file. */
export function encodeEnd(frames: readonly FrameHead[]): Uint8Array {
  const { bytes } = encodeFrame(INDEX, [words(frames.flat())]);
  return concat([bytes, words([bytes.length]), latin1(END)]);
}

export function decodeIndex(body: Uint8Array): FrameHead[] {
  const view = viewOf(body);
  return Array.from({ length: body.length / 8 }, (_, i) => [
    view.getUint32(i * 8, true),
    view.getUint32(i * 8 + 4, true),
  ]);
}

/** Where the index starts, according to the last bytes of a file of `size` bytes. */
function indexPosition(trailer: Uint8Array, size: number): number {
  if (!startsWith(trailer.subarray(4), END)) throw new Error('its end is missing, so it is cut short');
  const position = size - TRAILER_LENGTH - viewOf(trailer).getUint32(0, true);
  if (position < HEADER_LENGTH) throw new Error('its index lies outside it');
  return position;
}

export async function findIndex(source: ByteSource, size: number): Promise<number> {
  return indexPosition(await source.read(size - TRAILER_LENGTH, size), size);
}

/** Checks that the file ends with a trailer that points at the index just read. */
export async function checkTrailer(window: ByteWindow, indexAt: number): Promise<void> {
  const trailer = await window.take(TRAILER_LENGTH);
  if (indexPosition(trailer, window.position) !== indexAt) throw new Error('its end does not point at its index');
  if (await window.fill(1)) throw new Error('more bytes follow its end');
}
