import type { Engine } from '../driver/engine.js';
import type { FormatName } from '../formats/registry.js';
import type { FileSource, TextSource } from '../io/files.js';
import { hasRecords, type RecordFileOptions } from '../operators/file-options.js';
import { fileSource, streamSource } from '../operators/files.js';
import { check, checkOptions, PARTITION_COUNT, type Rule, rule } from './arguments.js';
import { withBadInput } from './call-options.js';
import { Dataset } from './dataset.js';

// biome-ignore lint/suspicious/noExplicitAny: as with JSON.parse, only the file knows, unless the caller names a type
export type Unchecked = any;

const isOneSource = (value: unknown): boolean =>
  (typeof value === 'string' && value !== '') || value instanceof URL || value instanceof Blob;

/** An array, or the FileList of an <input>. */
const isList = (value: unknown): value is ArrayLike<string | URL | Blob> =>
  Array.isArray(value) || Object.prototype.toString.call(value) === '[object FileList]';

/** A dataset can be iterated too, but its lines have no ends. */
const isStream = (value: unknown): boolean =>
  !(value instanceof Dataset) && [Symbol.asyncIterator, 'getReader', 'bodyUsed'].some((key) => key in Object(value));

const FILE_SOURCE = rule('a path, glob, URL, File or Blob, or an array of them', (value) =>
  isList(value) ? Array.from(value).every(isOneSource) : isOneSource(value),
);
const HEADERS = rule(
  'an object of strings',
  (value) => value?.constructor === Object && Object.values(value).every((header) => typeof header === 'string'),
);
export const PATH_RULES = {
  hive: rule(
    "true, false or an object of types, such as { month: 'number' }",
    (value) =>
      typeof value === 'boolean' ||
      (value?.constructor === Object &&
        Object.values(value).every((type) => /^(string|number|bigint|boolean|date)$/.test(type))),
  ),
  fileColumn: rule("a field's name", (value) => typeof value === 'string' && value !== ''),
};

/** A dataset of files, or of a stream. `rules` are for the format's own options, which go to its reader as `toReader` gives them. */
export function readFiles<T, Options extends RecordFileOptions>(
  engine: Engine,
  format: FormatName,
  source: TextSource,
  given: Options | number | undefined,
  rules: { readonly [Name in Exclude<keyof Options, keyof RecordFileOptions>]-?: Rule },
  toReader: (options: Omit<Options, keyof RecordFileOptions>) => unknown = (options) => options,
): Dataset<T> {
  const streams = isStream(source);
  if (!streams) check('The source', source, FILE_SOURCE);
  const all = { ...rules, partitions: PARTITION_COUNT, headers: HEADERS, ...(hasRecords(format) && PATH_RULES) } as {
    [Name in keyof Options]-?: Rule;
  };
  const { partitions, headers, hive, fileColumn, ...options } = checkOptions(given, all);
  const copy = isList(source) ? Array.from(source) : source;
  const common = { partitions, headers, hive: structuredClone(hive), fileColumn };
  const read = (plain: typeof options) =>
    (streams ? streamSource : fileSource)(engine, format, copy as FileSource & object, common, toReader(plain));
  return new Dataset(engine, withBadInput(engine, options, read));
}
