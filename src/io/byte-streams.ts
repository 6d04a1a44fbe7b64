// The kinds of stream that users have, as one kind. They are known by their shape, as this file also runs in browsers.

import { MillraceError } from '../errors.js';
import { withoutSecrets } from './http/secrets.js';
import { readFailure } from './read-failure.js';

export interface ByteStream {
  /** What messages call it. */
  readonly name: string;
  /** A chunk is valid only until the next is asked for. */
  readonly chunks: AsyncIterable<Uint8Array>;
  /** After the first chunk: whether the source gives strings, so that the chunks are UTF-8 whatever the options say. */
  isDecoded(): boolean;
}

/** A source may give all that it has at once, and whoever converts a chunk makes a copy. */
const CHUNK_SIZE = 256 << 10;

interface Shape extends Partial<Response> {
  readonly fd?: number;
  readonly path?: unknown;
  readonly statusCode?: number | null;
  readonly statusMessage?: string;
  readonly question?: unknown;
}

export function nameOfStream(source: object): string {
  const { fd, path, url, bodyUsed } = source as Shape;
  if (fd === 0) return 'standard input';
  if (typeof path === 'string') return path;
  return bodyUsed === undefined ? 'stream' : url ? withoutSecrets(url) : 'response';
}

/** Refuses what only looks like a stream of the data. */
export function checkStream(source: object, name: string): void {
  const { status, statusCode, statusText, statusMessage, bodyUsed, question } = source as Shape;
  if (question !== undefined) {
    const message = 'readline gives lines without their ends. Pass the stream that it reads, or give it to from().';
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  const code = bodyUsed === undefined ? statusCode : status;
  if (typeof code !== 'number' || (code >= 200 && code < 300)) return;
  const answer = `${code} ${statusText ?? statusMessage ?? ''}`.trim();
  throw new MillraceError('READ_FAILED', `Cannot read '${name}': the server answered ${answer}.`, {
    file: name,
    status: code,
  });
}

/** `next` gives the source's own chunks. `encoding` is the option. */
export function byteStream(name: string, next: () => unknown, encoding: string | undefined): ByteStream {
  const encoder = new TextEncoder();
  let startsAsText: boolean | undefined;
  const refuse = (problem: string) => new MillraceError('INVALID_ARGUMENT', `${name} gave ${problem}`, { file: name });
  async function* chunks(): AsyncGenerator<Uint8Array> {
    /** The first half of a character, where a string ended between the two. */
    let half = '';
    for (;;) {
      let step: IteratorResult<unknown>;
      try {
        step = (await next()) as IteratorResult<unknown>;
      } catch (error) {
        throw readFailure(name, error);
      }
      const { done, value } = step;
      const isText = typeof value === 'string';
      if (half && (done || !isText)) yield encoder.encode(half);
      if (done) return;
      const bytes = isText ? undefined : bytesOf(value);
      if (!isText && !bytes) throw refuse(`${kindOf(value)}, not bytes or text. To read rows from it, use from().`);
      const { length } = bytes ?? (value as string);
      if (length > 0) startsAsText ??= isText;
      if (length > 0 && isText !== startsAsText && encoding && new TextDecoder(encoding).encoding !== 'utf-8') {
        throw refuse(`both strings and bytes in ${encoding}. Make it give only one of them.`);
      }
      if (bytes) half = '';
      for (let at = 0; at < length; at += CHUNK_SIZE) {
        if (bytes) yield length > CHUNK_SIZE ? bytes.subarray(at, at + CHUNK_SIZE) : bytes;
        else {
          const text = half + (value as string).slice(at, at + CHUNK_SIZE);
          half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
          yield encoder.encode(half ? text.slice(0, -1) : text);
        }
      }
    }
  }
  return { name, chunks: chunks(), isDecoded: () => startsAsText === true };
}

function bytesOf(value: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return value instanceof ArrayBuffer ? new Uint8Array(value) : undefined;
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  return Array.isArray(value) ? 'an array' : typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
