import type { FileSource } from '../formats/files.js';
import type { FormatName } from '../formats/registry.js';
import type { Engine } from '../plan/engine.js';
import { type FileOptions, fileSource } from '../plan/file-source.js';
import { check, checkOptions, PARTITION_COUNT, type Rule, rule } from './arguments.js';
import { Dataset } from './dataset.js';

const isOneSource = (value: unknown): boolean =>
  (typeof value === 'string' && value !== '') || value instanceof URL || value instanceof Blob;

const FILE_SOURCE = rule('a path, glob, URL, File or Blob, or an array of them', (value) =>
  Array.isArray(value) ? value.every(isOneSource) : isOneSource(value),
);
const HEADERS = rule(
  'an object of strings',
  (value) => value?.constructor === Object && Object.values(value).every((header) => typeof header === 'string'),
);

/** A dataset of files. `rules` are for the format's own options, which go to its reader as `toReader` gives them. */
export function readFiles<T, Options extends FileOptions>(
  engine: Engine,
  format: FormatName,
  source: FileSource,
  given: Options | number | undefined,
  rules: { readonly [Name in Exclude<keyof Options, keyof FileOptions>]-?: Rule },
  toReader: (options: Omit<Options, keyof FileOptions>) => unknown = (options) => options,
): Dataset<T> {
  check('The source', source, FILE_SOURCE);
  const all = { ...rules, partitions: PARTITION_COUNT, headers: HEADERS } as { [Name in keyof Options]-?: Rule };
  const { partitions, headers, ...options } = checkOptions(given, all);
  return new Dataset(engine, fileSource(format, source, { partitions, headers }, toReader(options)));
}
