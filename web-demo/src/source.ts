import type { Context, Dataset } from 'millrace';
import { isRecord } from './query/columns.js';

export const FORMATS = { csv: 'CSV', json: 'JSON', parquet: 'Parquet', avro: 'Avro', text: 'Text' } as const;

export type Format = keyof typeof FORMATS;

/** Files, and how to read them. */
export interface Source {
  readonly files: readonly File[];
  readonly format: Format;
  readonly encoding: string;
  readonly skipBadRows: boolean;
  /** Further options for the reader, as JSON. */
  readonly options: string;
}

const SMALL_SHARE_BYTES = 512 << 10;
const EXTENSIONS: Record<string, Format> = {
  csv: 'csv',
  tsv: 'csv',
  json: 'json',
  jsonl: 'json',
  ndjson: 'json',
  parquet: 'parquet',
  pq: 'parquet',
  avro: 'avro',
};
const FOREIGN =
  /\.(xlsx?|ods|numbers|zip|7z|rar|tar|tgz|bz2|xz|zst|pdf|docx?|png|jpe?g|gif|webp|mp[34]|sqlite|arrow)$/i;

/** The files are read as one dataset, in the format that their names suggest. */
export function sourceOf(files: readonly File[], options = ''): Source {
  const formats = new Set(files.map(formatOf));
  const [format] = formats;
  if (formats.size > 1) throw new Error('These files are of different formats. Open files of one format together.');
  return { files, format, encoding: 'utf-8', skipBadRows: false, options };
}

export function nameOf({ files }: Source): string {
  return files.length === 1 ? files[0].name : `${files[0].name} and ${files.length - 1} more`;
}

export function bytesOf({ files }: Source): number {
  return files.reduce((bytes, file) => bytes + file.size, 0);
}

export function read(ctx: Context, source: Source, defaults: object = {}): Dataset<unknown> {
  const { format, encoding } = source;
  const files = [...source.files];
  const more = { ...defaults, ...optionsOf(source) };
  const onError = source.skipBadRows ? 'skip' : 'fail';
  const values = { decimals: 'number', timestamps: 'truncate', ...more } as const;
  if (format === 'csv') return ctx.csv(files, { infer: true, encoding, onError, ...more });
  if (format === 'json') return ctx.json(files, { encoding, onError, ...more });
  // Cutting lines into words is costly enough to share out even a file that would be left whole.
  const partitions = bytesOf(source) < ctx.workers * SMALL_SHARE_BYTES ? ctx.workers : undefined;
  if (format === 'text') return ctx.textFile(files, { encoding, partitions, ...more });
  return format === 'parquet' ? ctx.parquet(files, values) : ctx.avro(files, values);
}

function formatOf({ name }: File): Format {
  const plain = name.toLowerCase().replace(/\.gz$/, '');
  if (FOREIGN.test(plain)) {
    throw new Error(
      `${name} is not a CSV, JSON, Parquet, Avro or text file. Export or unpack it to one of those first.`,
    );
  }
  const extension = plain.slice(plain.lastIndexOf('.') + 1);
  return Object.hasOwn(EXTENSIONS, extension) ? EXTENSIONS[extension] : 'text';
}

function optionsOf({ options }: Source): object {
  try {
    const parsed: unknown = JSON.parse(options.trim() || '{}');
    if (isRecord(parsed)) return parsed;
  } catch {
    // The message below says more than the parser's does.
  }
  throw new Error('The reader options must be a JSON object, such as {"delimiter": ";"}.');
}
