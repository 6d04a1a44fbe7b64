import { MillraceError } from '../../errors.js';

const unpack = (what: string): string => `compressed with ${what}. Only gzip and zstd are read, so unpack it first`;

/** How files that are not text begin. Each is longer or odder than any text would begin by chance. */
const BINARY: readonly (readonly [start: RegExp, what: string])[] = [
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)/, 'UTF-32 text. Save it as UTF-8'],
  [
    /^PK\cC\cD.{26}(\[Content_Types\]|_rels\/|docProps\/|xl\/)/s,
    'an Office document. If it is a workbook, read it with xlsx()',
  ],
  [/^PK(\cC\cD|\cE\cF|\cG\cH)/, 'a zip archive or a spreadsheet workbook. Unpack it, or export it as text'],
  [/^\xd0\xcf\cQ\xe0/, 'an Office document. Export it as text'],
  [/^.{257}ustar( {2})?\0/s, 'a tar archive. Unpack it first'],
  [/^7z\xbc\xaf/, 'a 7z archive. Unpack it first'],
  [/^Rar!\cZ\cG/, 'a RAR archive. Unpack it first'],
  [/^\xfd7zXZ/, unpack('xz')],
  [/^BZh\d(1AY&SY|\cWrE8P)/, unpack('bzip2')],
  [/^(\cD"M|\cB!L)\cX/, unpack('LZ4')],
  [/^\xff\cF\0\0sNaPpY|^\x82SNAPPY\0/, unpack('Snappy')],
  [/^\x89LZO\0/, unpack('LZO')],
  [/^[^ -\xff]\x9d[\x89-\x90]/, unpack('`compress`')],
  [/^PAR1\cU/, 'a Parquet file. Read it with parquet()'],
  [/^Obj\cA/, 'an Avro file. Read it with avro()'],
  [/^ARROW1\0\0|^\xff{4}..\0\0/s, 'an Arrow file. Read it with arrow()'],
  [/^\x89MILL/, 'an object file. Read it with objectFile()'],
  [/^ORC[\0\n\cQ][\0-\cH\cN-\cZ\x80-\xff]/, 'an ORC file. Convert it to Parquet'],
  [/^SEQ\cF/, "one of Hadoop's SequenceFiles. Export it as text"],
  [/^SQLite format 3\0/, 'an SQLite database. Export it as text'],
  [/^PGDMP\cA/, 'a PostgreSQL dump. Restore it, and export it with COPY'],
];

/** With an `encoding`, a program may mean to look into these. */
const DOCUMENTS: typeof BINARY = [
  [/^%PDF-.{4,6}%[\x80-\xff]/s, 'a PDF document. Read its bytes with binaryFiles()'],
  [/^(\x89PNG\r\n|\xff\xd8\xff)/, 'an image. Read its bytes with binaryFiles()'],
];

/** These are text, but hold no records. */
const NOT_RECORDS: typeof BINARY = [
  [
    /^(\xef\xbb\xbf)?\s*<(!doctype html|html[\s>])/i,
    'a web page. It may be an error or a login that was saved in place of the data',
  ],
  [/^(\xef\xbb\xbf)?<\?xml version/, 'XML. Read it with wholeTextFiles(), and parse it in a callback'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer. Fetch the file that it stands for, with `git lfs pull`'],
];

/** Hadoop's codecs and a few others mark nothing but the name. */
const UNMARKED = /\.(snappy|lz4|lzo|lzma|deflate|zz|br|orc)(?:$|\?)/i;
const CONTROL = /[^\t-\r\cZ -\xff]/;

/** Refuses, by what it is, a file that starts with `head` and would give nonsense or a misleading error. */
export function refuseForeign(head: Uint8Array, file: string, { records = false, encoded = false }): void {
  const start = String.fromCharCode(...head);
  const kinds = [...BINARY, ...(encoded ? [] : DOCUMENTS), ...(records ? NOT_RECORDS : [])];
  let what = kinds.find(([signature]) => signature.test(start))?.[1];
  const extension = CONTROL.test(start) && UNMARKED.exec(file)?.[1].toLowerCase();
  if (extension)
    what ??=
      extension === 'orc' ? 'an ORC file. Convert it to Parquet' : unpack(extension === 'br' ? 'Brotli' : extension);
  if (what) throw new MillraceError('BAD_INPUT', `${file} is ${what}.`, { file });
}
