// Lists a source's files and cuts them into splits. It is loaded by the first job that reads any.

import type { Engine } from '../driver/engine.js';
import { skipping } from '../driver/skipping.js';
import { MillraceError } from '../errors.js';
import type { PlanEnv } from '../formats/format.js';
import { type FormatName, loadFormat } from '../formats/registry.js';
import type { FileRef } from '../io/bytes.js';
import type { FileSource } from '../io/files.js';
import { isHiveDirectory } from '../io/hive-names.js';
import { type ListOptions, listSources } from '../io/list-sources.js';
import { isS3 } from '../io/s3/routing.js';
import type { FileRange } from '../io/splits.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { type PlanNode, type Planning, transform } from '../lineage/node.js';
import { warnThrough } from '../warning-codes.js';
import { hasRecords, type RecordFileOptions } from './file-options.js';
import { driverFormatEnv } from './format-env.js';
import { refineSplits } from './refine-splits.js';

export interface FileRequest {
  readonly format: FormatName;
  readonly source: FileSource;
  readonly given: RecordFileOptions;
  /** For the format's reader. */
  readonly options: unknown;
  /** For a batch of a stream: the files of `source` that it takes. */
  readonly listed?: readonly FileRef[];
}

/** More requests than this are shared out among so many tasks. */
const SURVEYS_A_WORKER = 16;

/** `here` makes nodes that name the user's call. */
export async function planFiles(
  engine: Engine,
  request: FileRequest,
  first: Planning,
  here: <T>(make: () => T) => T,
): Promise<PlanNode> {
  const { format, source, given, options } = request;
  const { parallelism } = engine.settings;
  const tasks = (fn: Builtin, params: () => readonly unknown[], traits: object = {}): PlanNode =>
    here(() => transform([], fn, { count: () => params().length, param: (at) => params()[at], ...traits }));
  const own = request.listed ? undefined : await backendSplits(engine, request, first);
  if (own) return tasks(builtin('readSplit', format), () => own.splits, { bytes: own.bytes, detail: own.detail });

  // Workers get ready while the driver waits for the store.
  if ([source].flat().some(isS3)) engine.backend.warmUp([format, 's3']);
  const [listed, { reader }] = await Promise.all([request.listed ?? list(engine, request), loadFormat(format)]);
  const envOf = ({ job, need, rows }: Planning): PlanEnv => ({
    ...driverFormatEnv(engine, job),
    partitions: given.partitions,
    parallelism,
    need,
    survey(requests) {
      const size = Math.ceil(requests.length / (SURVEYS_A_WORKER * parallelism));
      const shares = Array.from({ length: size && Math.ceil(requests.length / size) }, (_, at) =>
        requests.slice(at * size, (at + 1) * size),
      );
      return rows(
        tasks(builtin('survey', format), () => shares),
        { preliminary: true },
      );
    },
  });
  for (const doubt of new Set(listed.map((file) => file.doubt))) {
    if (doubt) warnThrough(first.job, 'DOUBTFUL_INPUT', doubt, doubt);
  }
  // Tasks have no use for the rest.
  const files = listed.map(({ directories: _, declared: __, doubt: ___, ...file }): FileRef => file);
  const records = hasRecords(format);
  const traits = (read: readonly FileRef[]) => ({
    records,
    bytes: read.reduce((sum, { size }) => sum + (size ?? Infinity), 0),
    detail: read.length === 1 ? read[0].name : `${read.length} files`,
    input: { format, source, options, files: read },
  });
  if (files.length === 0) return tasks(builtin('range', 0, 1), () => [[0, 0]], { bytes: 0, detail: '0 files' });

  const inDirectories = given.hive ?? listed.some(({ directories }) => directories?.some(isHiveDirectory));
  if (records && (inDirectories || given.fileColumn !== undefined)) {
    const [{ PathTable }, { pathColumns }] = await Promise.all([
      import('./path-table.js'),
      import('./path-columns.js'),
    ]);
    const about = { format, reader, files, options: options as object, given, envOf };
    const table = new PathTable(about, pathColumns(listed, given, (options as { schema?: object }).schema));
    await table.open(first);
    table.node = tasks(builtin('readSplit', format, true), () => table.partitions, {
      ...traits(table.kept.map((file) => files[file])),
      param: undefined,
      refine: (planning: Planning) => table.refine(planning),
      fields: () => table.fields(),
      stored: () => table.stored(),
    });
    skipping.set(table.node, table);
    return table.node;
  }

  const held = { splits: (await reader.plan(files, options, envOf(first))) as readonly unknown[] };
  return tasks(builtin('readSplit', format), () => held.splits, {
    ...traits(files),
    refine: reader.refine && ((planning: Planning) => refineSplits(reader, held, envOf(planning))),
    fields: () => reader.fields?.(held.splits),
    stored: () => reader.stored?.(held.splits),
  });
}

/** A backend's own splits give no fields of paths. Where those are wanted, files on a disk are read as on one machine. */
async function backendSplits(
  { backend, settings }: Engine,
  { format, source, given, options }: FileRequest,
  { job }: Planning,
) {
  const request = { format, source, partitions: given.partitions ?? settings.parallelism, options, hive: given.hive };
  const own = await backend.files?.split(job, request);
  if (!own || !hasRecords(format)) return own;
  const items = [source].flat().map(String);
  const depth = (path: string) => path.split('/').filter(isHiveDirectory).length;
  const named = Math.min(...items.map((item) => depth(item.replace(/[^/]*[*?[{].*/, ''))));
  const names = (own.splits as { ranges?: readonly FileRange[] }[]).map(({ ranges }) => ranges?.[0]?.file.name ?? '');
  const asked = { hive: given.hive, fileColumn: given.fileColumn, path: (options as { path?: unknown }).path };
  const option = Object.entries(asked).find(([, value]) => value)?.[0];
  const nested = given.hive === undefined && names.find((name) => depth(name) > named);
  if (!option && !nested) return own;
  if (items.every((item) => /^file:/i.test(item))) return undefined;
  const remedy = 'Use a path that every node can see, or for S3 the option s3.';
  if (option) throw new MillraceError('UNSUPPORTED', `${option} does not work on files that Hadoop reads. ${remedy}`);
  const message = `Hadoop reads '${nested}', so its directories give no fields. ${remedy} If they are not wanted, pass { hive: false }.`;
  warnThrough(job, 'DOUBTFUL_INPUT', 'hive', message);
  return own;
}

/** In a browser, the name of a saved object file comes before a URL of that spelling. */
async function list({ platform }: Engine, { format, source, given: { headers } }: FileRequest): Promise<FileRef[]> {
  const how: ListOptions = { headers, ...(format === 'whole' && { asStored: true }) };
  const catalog = format === 'object' ? (await platform.outputs()).catalog : undefined;
  if (!catalog) return platform.files.list(source, how);
  return listSources(source, async (item) => {
    if (typeof item !== 'string') return platform.files.list(item, how);
    const saved = await catalog.find(item);
    // A bare name is not tried as a URL: many servers answer any path with their index page.
    if (saved || /[/.:]/.test(item)) return saved ?? platform.files.list(item, how);
    throw new MillraceError('NO_INPUT', `No object file is saved as '${item}'. To read a URL, write './${item}'.`);
  });
}
