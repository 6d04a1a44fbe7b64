import { viewOf } from '../../codec/bytes.js';
import { MillraceError } from '../../errors.js';
import { ByteWindow } from '../../io/byte-window.js';
import { Refusal, startsWith, wrongFormat } from '../../io/damage.js';
import { type RandomAccess, readExactly } from '../../io/random-access.js';
import { overLimit } from '../../io/read-limit.js';
import type { ArrowField } from './fields.js';
import {
  type BatchHead,
  type Block,
  decodeFooter,
  decodeMessage,
  decodePrefix,
  MAGIC,
  type Message,
} from './messages.js';

/** A batch whose metadata has been read, and whose body is `length` bytes of `file` from `offset` on. */
export interface Batch {
  readonly head: BatchHead;
  readonly file: RandomAccess;
  readonly offset: number;
  readonly length: number;
}

/** What a file or a stream holds. Its batches, of rows and of dictionaries, are in the order in which they apply. */
export interface Contents {
  readonly fields: readonly ArrowField[];
  /** Undefined for a stream that has not been indexed. */
  readonly blocks?: readonly { readonly block: Block; readonly isDictionary: boolean }[];
}

const MAX_METADATA_BYTES = 32 << 20;
const READ_AHEAD = 64 << 10;
const FILE_END = MAGIC.length + 4;

function checkMetadata(length: number): number {
  if (length > MAX_METADATA_BYTES) throw new Error('it claims more than 32 MB of metadata');
  return length;
}

/** Whether these first bytes are those of a file. Anything that is not a stream either is refused. */
export function isFile(head: Uint8Array, name: string): boolean {
  if (startsWith(head, MAGIC)) return true;
  if (startsWith(head, 'FEA1')) {
    const message = `${name} is a Feather file of version 1, which is not read. Write it again with pyarrow, as version 2.`;
    throw new MillraceError('UNSUPPORTED', message, { file: name });
  }
  // An old stream starts with the length of its schema, and then the small offset of a table.
  const isOld = head.length >= 8 && head[3] === 0 && head[4] > 0 && head[5] + head[6] + head[7] === 0;
  if (isOld || startsWith(head, '\xff\xff\xff\xff')) return false;
  throw wrongFormat(name, 'an Arrow file or stream', head);
}

/** Takes the next message's metadata. Undefined at the end, which a stream need not mark. */
async function takeMessage(window: ByteWindow): Promise<Message | undefined> {
  if (!(await window.fill(8)) && window.bytes.length === 0) return undefined;
  const { start, length } = decodePrefix(window.bytes);
  if (length > 0) return decodeMessage((await window.take(start + checkMetadata(length))).subarray(start));
  if (!(await window.fill(start + 8))) return undefined;
  throw new Refusal(
    'BAD_INPUT',
    'more data follows the end of the stream. If streams were joined, read each by itself.',
  );
}

export async function takeSchema(window: ByteWindow): Promise<readonly ArrowField[]> {
  const fields = (await takeMessage(window))?.fields;
  if (!fields) throw new Error('it does not start with a schema');
  return fields;
}

function batchOf(message: Message): BatchHead {
  if (!message.batch) throw new Error('it has a second schema');
  return message.batch;
}

/** The batches of a stream that can only be read in order. Each is held whole. */
export async function* streamedBatches(window: ByteWindow, limit: number): AsyncGenerator<Batch> {
  for (let message = await takeMessage(window); message; message = await takeMessage(window)) {
    const length = message.bodyLength;
    if (length > limit)
      throw overLimit('the server has no range requests, and one batch', limit, 'download the file first');
    const body = await window.take(length);
    const file = { size: length, read: async (start: number, end: number) => body.subarray(start, end) };
    yield { head: batchOf(message), file, offset: 0, length };
  }
}

/** The batches of a stream from `start` on, with where each one's message starts. No body is read. */
export async function* walkedBatches(file: RandomAccess, start: number): AsyncGenerator<Batch & { start: number }> {
  let window = ByteWindow.ranged(file, start, file.size, READ_AHEAD);
  for (let at = start, message = await takeMessage(window); message; message = await takeMessage(window)) {
    const [offset, length] = [window.position, message.bodyLength];
    if (offset + length > file.size) throw new Error('it is cut short');
    const { bytes } = window;
    const held = {
      size: file.size,
      read: async (from: number, to: number) => bytes.subarray(from - offset, to - offset),
    };
    yield { head: batchOf(message), file: length <= bytes.length ? held : file, offset, length, start: at };
    at = offset + length;
    if (length <= bytes.length) window.skip(length);
    else window = ByteWindow.ranged(file, at, file.size, READ_AHEAD);
  }
}

export async function batchAt(file: RandomAccess, [offset, head, length]: Block): Promise<Batch> {
  const bytes = await readExactly(file, offset, checkMetadata(head));
  const message = decodeMessage(bytes.subarray(decodePrefix(bytes).start));
  if (message.bodyLength !== length || offset + head + length > file.size)
    throw new Error('its index does not fit a batch');
  return { head: batchOf(message), file, offset: offset + head, length };
}

async function fileContents(file: RandomAccess): Promise<Contents> {
  const end = await readExactly(file, file.size - FILE_END, FILE_END);
  if (!startsWith(end.subarray(4), MAGIC)) throw new Error('its end is missing, as when a writer was not closed');
  const length = checkMetadata(viewOf(end).getUint32(0, true));
  const { fields, dictionaries, batches } = decodeFooter(
    await readExactly(file, file.size - FILE_END - length, length),
  );
  // Wherever they lie, all of a file's dictionaries apply to all of its batches.
  const blocks = [...dictionaries, ...batches].map((block, i) => ({ block, isDictionary: i < dictionaries.length }));
  if (blocks.reduce((sum, { block }) => sum + block[1] + block[2], 0) > file.size)
    throw new Error('its index is longer than it');
  return { fields, blocks };
}

/** A stream has no index. It gets one if `indexes`, which takes a read for each batch. `start` is the end of its schema. */
export async function readContents(
  file: RandomAccess,
  name: string,
  indexes: boolean,
): Promise<Contents & { start: number }> {
  const window = ByteWindow.ranged(file, 0, file.size, 4096);
  await window.fill(64);
  if (isFile(window.bytes, name)) return { ...(await fileContents(file)), start: 0 };
  const fields = await takeSchema(window);
  if (!indexes) return { fields, start: window.position };
  const blocks = [];
  for await (const { head, start, offset, length } of walkedBatches(file, window.position)) {
    blocks.push({ block: [start, offset - start, length] as const, isDictionary: head.dictionary !== undefined });
  }
  return { fields, blocks, start: window.position };
}
