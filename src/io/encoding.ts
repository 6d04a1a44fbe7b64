import { MillraceError } from '../errors.js';

export interface Encoding {
  /** As `TextDecoder` spells it. */
  readonly name: string;
  /** The length of the byte-order mark. */
  readonly mark: number;
}

/** `detectEncoding` looks at no more than this. */
export const ENCODING_HEAD_BYTES = 64;

const MARKS: readonly (readonly [string, string])[] = [
  ['\xef\xbb\xbf', 'utf-8'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
];

const NOT_READABLE: readonly (readonly [string, string])[] = [
  ['\xff\xfe\0\0', 'UTF-32 text. Save it as UTF-8'],
  ['\0\0\xfe\xff', 'UTF-32 text. Save it as UTF-8'],
  ['PK\x03\x04', 'a zip archive or a spreadsheet workbook. Unpack it, or export it as text'],
  ['\xd0\xcf\x11\xe0', 'an Office document. Export it as text'],
  ['\xfd7zXZ', 'compressed with xz. Only gzip is read, so unpack it first'],
  ['BZh91AY&SY', 'compressed with bzip2. Only gzip is read, so unpack it first'],
  ['PAR1\x15', 'a Parquet file. Read it with parquet()'],
  ['Obj\x01', 'an Avro file. Read it with avro()'],
];

/** The encoding of the file that starts with `head`. A byte-order mark outranks the `encoding` option. */
export function detectEncoding(head: Uint8Array, option: string | undefined, file: string): Encoding {
  const start = String.fromCharCode(...head.subarray(0, ENCODING_HEAD_BYTES));
  for (const [magic, what] of NOT_READABLE) {
    if (start.startsWith(magic)) throw new MillraceError('BAD_INPUT', `${file} is ${what}.`, { file });
  }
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

/** Text in another encoding, as UTF-8. */
export async function* toUtf8(
  chunks: AsyncIterable<Uint8Array>,
  { name }: Encoding,
  file: string,
): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(name, { fatal: true, ignoreBOM: true });
  const encoder = new TextEncoder();
  const convert = (chunk: Uint8Array | undefined) => {
    try {
      // `stream` also keeps Node off a shortcut that reads windows-1252 as ISO 8859-1.
      return encoder.encode(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch (cause) {
      const message = `${file} is not valid ${name}. It is cut short, or needs another \`encoding\` option.`;
      throw new MillraceError('BAD_INPUT', message, { cause, file });
    }
  };
  for await (const chunk of chunks) yield convert(chunk);
  yield convert(undefined);
}

export const NOT_UTF8 =
  "the text is not valid UTF-8. Name the file's encoding with the `encoding` option, such as { encoding: 'windows-1252' }.";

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
