import { viewOf } from '../../codec/bytes.js';
import type { ByteWindow } from '../../io/byte-window.js';
import { crc32 } from '../../io/compression/crc32.js';
import { deflate } from '../../io/compression/deflate.js';
import { snappy, snappyLength, unsnappy } from '../../io/compression/snappy.js';
import { unzstd } from '../../io/compression/zstd.js';
import { concat } from '../../io/concat.js';
import { Refusal, startsWith, wrongFormat } from '../../io/damage.js';
import { overLimit } from '../../io/read-limit.js';
import { decodeUtf8 } from '../../io/utf8.js';
import { inflate } from './codecs/inflate.js';
import { Input } from './input.js';
import { Output } from './output.js';

export interface Header {
  /** As JSON text. */
  readonly schema: string;
  readonly codec: string;
  /** The random bytes that follow the header and every block. */
  readonly sync: Uint8Array;
}

export const SYNC_LENGTH = 16;
const MAGIC = 'Obj\x01';
const CODECS = ['null', 'deflate', 'snappy', 'zstandard', 'bzip2', 'xz', 'lz4'];

function parseHeader(bytes: Uint8Array): { value: Header; length: number } {
  const input = new Input(bytes);
  input.advance(MAGIC.length);
  const metadata = new Map<string, Uint8Array>();
  for (let count = input.items(); count > 0; count = input.items()) {
    for (let i = 0; i < count; i++) metadata.set(input.string(), input.span());
  }
  const sync = new Uint8Array(input.span(SYNC_LENGTH));
  const [schema, codec] = [metadata.get('avro.schema'), metadata.get('avro.codec')];
  const value = { schema: schema ? decodeUtf8(schema) : 'null', codec: codec ? decodeUtf8(codec) : 'null', sync };
  return { value, length: input.offset };
}

export async function readHeader(window: ByteWindow, name: string, limit: number): Promise<Header> {
  await window.fill(32);
  if (!startsWith(window.bytes, MAGIC)) throw wrongFormat(name, 'an Avro container file', window.bytes);
  const header = await window.parse(limit, parseHeader);
  if (CODECS.includes(header.codec)) return header;
  throw new Refusal('UNSUPPORTED', `${header.codec} compression cannot be read, only ${CODECS.slice(1).join(', ')}.`);
}

export function encodeHeader({ schema, codec, sync }: Header): Uint8Array {
  const output = new Output();
  output.fixed(new TextEncoder().encode(MAGIC));
  output.long(2);
  for (const text of ['avro.schema', schema, 'avro.codec', codec]) output.string(text);
  output.long(0);
  output.fixed(sync);
  return output.written();
}

function isAt(bytes: Uint8Array, at: number, sync: Uint8Array): boolean {
  return sync.every((byte, i) => bytes[at + i] === byte);
}

/** Moves past the first sync marker that starts before `end`. False if there is none. */
export async function skipToBlock(window: ByteWindow, sync: Uint8Array, end: number): Promise<boolean> {
  while (window.position < end && (await window.fill(SYNC_LENGTH))) {
    const { bytes } = window;
    const candidates = bytes.subarray(0, Math.min(bytes.length - SYNC_LENGTH + 1, end - window.position));
    for (let at = candidates.indexOf(sync[0]); at >= 0; at = candidates.indexOf(sync[0], at + 1)) {
      if (!isAt(bytes, at, sync)) continue;
      window.skip(at + SYNC_LENGTH);
      return true;
    }
    window.skip(candidates.length);
  }
  return false;
}

async function unpack(packed: Uint8Array, codec: string, limit: number) {
  if (codec === 'deflate') return inflate(packed, limit);
  // Avro does not record the unpacked size. A guess that is too small only makes this slower.
  if (codec === 'zstandard') return unzstd(packed, Math.min(limit, 2 ** 20 + packed.length * 16), limit);
  if (codec === 'null') return packed;
  if (codec !== 'snappy') return (await import('./codecs/rare.js')).unpackRare(packed, codec, limit);
  if (snappyLength(packed) > limit) return undefined;
  const bytes = unsnappy(packed.subarray(0, -4));
  if (crc32(bytes) !== viewOf(packed).getUint32(packed.length - 4)) throw new Error('a block fails its checksum');
  return bytes;
}

/** The next block, unpacked, or undefined at the end of the file. */
export async function readBlock(
  window: ByteWindow,
  { codec, sync }: Header,
  limit: number,
  fileSize = Number.POSITIVE_INFINITY,
): Promise<{ rows: number; bytes: Uint8Array } | undefined> {
  await window.fill(20);
  if (window.bytes.length === 0) return undefined;
  const input = new Input(window.bytes);
  const [rows, size] = [input.int(), input.int()];
  if (rows < 0 || size < 0) throw new Error(`the block at byte ${window.position} has no valid size`);
  if (window.position + size > fileSize) throw new Error('it is cut short');
  window.skip(input.offset);
  const tooLarge = () => overLimit('a block', limit, 'write it with smaller blocks');
  if (size > limit) throw tooLarge();
  const framed = await window.take(size + SYNC_LENGTH);
  if (!isAt(framed, size, sync)) throw new Error(`no sync marker ends the block before byte ${window.position}`);
  const bytes = await unpack(framed.subarray(0, size), codec, limit);
  if (!bytes) throw tooLarge();
  return { rows, bytes };
}

async function pack(bytes: Uint8Array, codec: string): Promise<Uint8Array> {
  if (codec === 'deflate') return deflate(bytes);
  if (codec !== 'snappy') return bytes;
  const checksum = new Uint8Array(4);
  viewOf(checksum).setUint32(0, crc32(bytes));
  return concat([snappy(bytes), checksum]);
}

export async function writeBlock(
  output: Output,
  rows: number,
  bytes: Uint8Array,
  { codec, sync }: Header,
): Promise<void> {
  output.long(rows);
  output.span(await pack(bytes, codec));
  output.fixed(sync);
}
