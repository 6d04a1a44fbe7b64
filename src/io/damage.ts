import { MillraceError } from '../errors.js';

/** Decoders throw plain errors. This names the file, and lets errors that already have a code pass. */
export function damaged(file: string, format: string, error: unknown): MillraceError {
  if (error instanceof MillraceError) return error;
  if (error instanceof Refusal) return new MillraceError(error.code, `${file}: ${error.message}`, { file });
  const reason = error instanceof RangeError || !(error instanceof Error) ? 'data ends too soon' : error.message;
  return new MillraceError('BAD_INPUT', `${file} is a damaged ${format} file: ${reason}.`, { file, cause: error });
}

/** Something in a sound file that cannot be read as asked. `damaged` adds the file's name. */
export class Refusal extends Error {
  constructor(
    readonly code: MillraceError['code'],
    message: string,
  ) {
    super(message);
  }
}

const SIGNATURES: readonly (readonly [string, string])[] = [
  ['PAR1', 'a Parquet file: read it with parquet()'],
  ['Obj\x01', 'an Avro file: read it with avro()'],
  ['\x89MILL', 'an object file: read it with objectFile()'],
  ['\x1f\x8b', 'gzipped: unpack it first, as this format compresses its own blocks'],
  ['ARROW1', 'an Arrow file: read it with arrow()'],
  ['PK\x03\x04', 'a zip archive: unpack it first, or if it is a workbook, read it with xlsx()'],
  ['version https://git-lfs', 'a Git LFS pointer: fetch the file that it stands for'],
];

export function startsWith(bytes: Uint8Array, signature: string): boolean {
  return [...signature].every((character, i) => bytes[i] === character.charCodeAt(0));
}

/** The error for a file whose first bytes, `head`, are not those of `expected`. */
export function wrongFormat(file: string, expected: string, head: Uint8Array): MillraceError {
  const known = SIGNATURES.find(([signature]) => startsWith(head, signature))?.[1];
  const isText = head.subarray(0, 32).every((byte) => byte >= 9);
  const guess = known ?? (isText ? 'text: try csv(), json() or textFile()' : undefined);
  const hint = head.length === 0 ? ' It is empty.' : guess ? ` It seems to be ${guess}.` : '';
  return new MillraceError('BAD_INPUT', `${file} is not ${expected}.${hint}`, { file });
}
