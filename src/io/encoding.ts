import { MillraceError } from '../errors.js';
import { concat } from './concat.js';

export interface Encoding {
  /** As `TextDecoder` spells it. */
  readonly name: string;
  /** The length of the byte-order mark. */
  readonly mark: number;
}

/** Enough of a file to tell what it is. A tar archive shows only in its 258th byte. */
export const ENCODING_HEAD_BYTES = 272;

const MARKS: readonly (readonly [string, string])[] = [
  ['\xef\xbb\xbf', 'utf-8'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
];

/** The encoding of the file that starts with `head`. A byte-order mark outranks the `encoding` option. */
export function detectEncoding(head: Uint8Array, option: string | undefined, file: string): Encoding {
  const start = String.fromCharCode(...head.subarray(0, ENCODING_HEAD_BYTES));
  for (const [mark, name] of MARKS) if (start.startsWith(mark)) return { name, mark: mark.length };
  if (option !== undefined) return { name: new TextDecoder(option).encoding, mark: 0 };

  const wide = /^(?:[^\0]\0){2}/.test(start) ? 'utf-16le' : /^(?:\0[^\0]){2}/.test(start) ? 'utf-16be' : undefined;
  if (wide) {
    const message = `${file} looks like UTF-16 without a byte-order mark. If so, pass { encoding: '${wide}' }.`;
    throw new MillraceError('AMBIGUOUS_INPUT', message, { file });
  }
  return { name: 'utf-8', mark: 0 };
}

/** Whether bytes below 128 always stand for ASCII, so that lines and quotes can be found from any offset. */
export function isAsciiSafe({ name }: Encoding): boolean {
  return /^(utf-8|windows-|iso-8859-|koi8-|ibm866|macintosh|x-mac-)/.test(name);
}

/** Text in another encoding, as UTF-8. With `replaced`, what is invalid becomes U+FFFD and is counted there. */
export async function* toUtf8(
  chunks: AsyncIterable<Uint8Array>,
  { name }: Encoding,
  file: string,
  replaced?: (count: number) => void,
): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(name, { fatal: !replaced, ignoreBOM: true });
  const encoder = new TextEncoder();
  let tail: Uint8Array = new Uint8Array(0);
  const convert = (chunk: Uint8Array | undefined) => {
    try {
      // `stream` also keeps Node off a shortcut that reads windows-1252 as ISO 8859-1.
      const text = decoder.decode(chunk, { stream: chunk !== undefined });
      const bytes = encoder.encode(text);
      if (!replaced) return bytes;
      // Those that the file spelled itself were not replaced, and one may begin in the chunk before.
      const stored = name === 'utf-8' && chunk ? chunk : new Uint8Array(0);
      if (text.includes('\ufffd')) replaced(countReplacements(bytes) - countReplacements(concat([tail, stored])));
      tail = concat([tail, stored.subarray(-2)]).subarray(-2);
      return bytes;
    } catch (cause) {
      const message = `${file} is not valid ${name}. It is cut short, or needs another \`encoding\` option. ${REPLACE}`;
      throw new MillraceError('BAD_INPUT', message, { cause, file });
    }
  };
  for await (const chunk of chunks) yield convert(chunk);
  yield convert(undefined);
}

function countReplacements(bytes: Uint8Array): number {
  let count = 0;
  for (let at = bytes.indexOf(0xef); at >= 0; at = bytes.indexOf(0xef, at + 1)) {
    if (bytes[at + 1] === 0xbf && bytes[at + 2] === 0xbd) count++;
  }
  return count;
}

const REPLACE = "If only a few bytes are bad, pass { invalidBytes: 'replace' }.";

export const NOT_UTF8 = `the text is not valid UTF-8. Name the file's encoding with the \`encoding\` option, such as { encoding: 'windows-1252' }. ${REPLACE}`;

export function strictUtf8Decoder(): TextDecoder {
  return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
}

/** An offset in the first line of `bytes` that is not valid UTF-8. */
export function findInvalidUtf8(bytes: Uint8Array): number {
  const decoder = strictUtf8Decoder();
  let start = 0;
  try {
    for (let at = 0; at < bytes.length; at++) {
      if (bytes[at] !== 10 && bytes[at] !== 13) continue;
      decoder.decode(bytes.subarray(start, at));
      start = at + 1;
    }
  } catch {
    // `start` is the line that failed.
  }
  return start;
}
