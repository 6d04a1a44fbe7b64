import type { Context, Dataset } from 'millrace';
import type { Options } from '../text/options.js';

export const FORMATS = {
  csv: 'CSV',
  json: 'JSON',
  parquet: 'Parquet',
  avro: 'Avro',
  xlsx: 'Excel',
  arrow: 'Arrow',
  lines: 'Text, by line',
  words: 'Text, by word',
} as const;

export type Format = keyof typeof FORMATS;

export interface Reading {
  readonly format: Format;
  /** Those of the format's reader. Every format also takes `schema`, the types that the user chose. */
  readonly options: Options;
}

/** Files that are read as one dataset. */
export interface Source extends Reading {
  readonly files: readonly File[];
}

const EXTENSIONS: readonly (readonly [RegExp, Format])[] = [
  [/\.[ctp]sv$/, 'csv'],
  [/\.(nd|geo)?jsonl?$/, 'json'],
  [/\.(parquet|pq)$/, 'parquet'],
  [/\.avro$/, 'avro'],
  // The reader refuses the older kinds by name.
  [/\.(xls[xmb]?|ods)$/, 'xlsx'],
  [/\.(arrows?|feather|ipc)$/, 'arrow'],
];
/** Scrolling to a row builds the rows before it in its partition, so partitions are kept small. */
const PARTITION_BYTES = 16 << 20;

export function formatOf(files: readonly File[]): Format {
  const names = files.map(({ name }) => name.toLowerCase().replace(/\.(gz|zst)$/, ''));
  const [format, other] = new Set(names.map((name) => EXTENSIONS.find(([end]) => end.test(name))?.[1] ?? 'lines'));
  if (other) throw new Error('These files are of different formats. Open files of one format together.');
  return format;
}

export function nameOf(files: readonly File[]): string {
  return files.length === 1 ? files[0].name : `${files[0].name} and ${files.length - 1} more`;
}

export function bytesOf(files: readonly File[]): number {
  return files.reduce((bytes, file) => bytes + file.size, 0);
}

/** Whether the reader takes `schema` itself. The values of the other formats are converted after reading. */
export function takesSchema(format: Format): boolean {
  return format === 'csv' || format === 'xlsx';
}

export function read(ctx: Context, source: Source): Dataset<unknown> {
  const { format } = source;
  const files = [...source.files];
  const { schema: _, ...untyped } = source.options;
  const options: object = takesSchema(format) ? source.options : untyped;
  const wanted = Math.ceil(bytesOf(files) / PARTITION_BYTES);
  const partitions = wanted > ctx.parallelism ? wanted : undefined;
  if (format === 'csv') return ctx.csv(files, { infer: true, partitions, ...options });
  if (format === 'json') return ctx.json(files, { partitions, ...options });
  if (format === 'xlsx') return ctx.xlsx(files, options);
  if (format === 'lines') return ctx.textFile(files, { partitions, ...options }).map((line) => ({ line }));
  if (format !== 'words') return ctx[format](files, { decimals: 'number', ...options });
  return ctx
    .textFile(files, { partitions, ...options })
    .flatMap((line) => line.toLowerCase().match(/[\p{L}\p{M}\p{N}]+(?:['’]\p{L}+)*/gu) ?? [])
    .map((word) => ({ word, letters: [...word].length }));
}
