// Tables whose log says which of their files count. Those whose log is plain JSON are followed, and the rest refused.

import { columnsIn } from './hive-names.js';
import { type TableFormat, tableRefusal } from './listing-rules.js';

/** A table's directory. Paths are below it, with `/` between their segments. */
export interface TableDirectory {
  readonly name: string;
  entries(path: string): Promise<readonly string[]>;
  text(path: string): Promise<string>;
}

interface DeltaAction {
  add?: { path: string; deletionVector?: unknown; partitionValues?: object };
  remove?: { path: string };
  metaData?: { configuration?: Record<string, string> };
  protocol?: { readerFeatures?: string[] };
}

/** With these, a file's rows are still the table's, unless the log shows them in use. */
const PLAIN_FEATURES = /^(deletionVectors|columnMapping|timestampNtz|vacuumProtocolCheck|v2Checkpoint)$/;

/** Tells by its path whether a file is part of the table as it is now. */
export async function currentFiles(table: TableDirectory, format: TableFormat): Promise<(path: string) => boolean> {
  try {
    if (format === 'Delta Lake') return await deltaFiles(table);
    if (format === 'Spark streaming') return await committedBatches(table);
  } catch (error) {
    const isDamage = [SyntaxError, TypeError, URIError].some((kind) => error instanceof kind);
    throw isDamage ? tableRefusal(table.name, format, ', and its log is damaged') : error;
  }
  throw tableRefusal(table.name, format);
}

async function deltaFiles(table: TableDirectory): Promise<(path: string) => boolean> {
  const refusal = (reason: string) => tableRefusal(table.name, 'Delta Lake', `, and ${reason}`);
  const commits = (await table.entries('_delta_log')).filter((name) => /^\d{20}\.json$/.test(name)).sort();
  if (commits.length === 0 || commits.some((name, version) => Number.parseInt(name, 10) !== version)) {
    throw refusal('the start of its log is gone');
  }
  const live = new Map<string, NonNullable<DeltaAction['add']>>();
  let [mapping, features] = ['none', [] as string[]];
  for (const name of commits) {
    const actions = recordsIn<DeltaAction>(await table.text(`_delta_log/${name}`));
    // One commit may remove a file and add it again.
    for (const { remove } of actions) if (remove) live.delete(decodeURIComponent(remove.path));
    for (const { add, metaData, protocol } of actions) {
      if (add) live.set(decodeURIComponent(add.path), add);
      if (metaData) mapping = metaData.configuration?.['delta.columnMapping.mode'] ?? 'none';
      if (protocol) features = protocol.readerFeatures ?? [];
    }
  }
  const feature = mapping === 'none' ? features.find((name) => !PLAIN_FEATURES.test(name)) : 'columnMapping';
  if (feature) throw refusal(`it uses the feature ${feature}`);
  for (const [path, { deletionVector, partitionValues }] of live) {
    if (deletionVector) throw refusal('it has deletion vectors');
    if (/^([a-z][a-z\d+.-]*:)?\//i.test(path)) throw refusal('some of its files are elsewhere');
    const directories = path.split('/').slice(0, -1);
    if (!(await table.entries(directories.join('/'))).includes(baseName(path))) throw refusal(`'${path}' is missing`);
    const named = columnsIn(directories);
    if (Object.keys(partitionValues ?? {}).some((column) => !named.has(column))) {
      throw refusal('only its log has the values of its partitions');
    }
  }
  return (path) => live.has(path) || !/\.(parquet|bin)$/.test(path);
}

/** A batch that ran twice leaves two sets of files. Their names are unique, and the directory may have been moved. */
async function committedBatches(table: TableDirectory): Promise<(path: string) => boolean> {
  const number = (name: string) => Number.parseInt(name, 10);
  const logs = (await table.entries('_spark_metadata')).filter((name) => /^\d+(\.compact)?$/.test(name));
  logs.sort((a, b) => number(a) - number(b));
  const lastCompact = logs.findLastIndex((name) => name.endsWith('.compact'));
  const names = new Set<string>();
  for (const log of logs.slice(Math.max(0, lastCompact))) {
    const text = await table.text(`_spark_metadata/${log}`);
    for (const { path } of recordsIn<{ path: string }>(text.replace(/^v1\b/, ''))) names.add(baseName(path));
  }
  return (path) => names.has(baseName(path)) || !baseName(path).startsWith('part-');
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

function recordsIn<T>(text: string): T[] {
  return text.split('\n').flatMap((line) => (line.trim() === '' ? [] : [JSON.parse(line)]));
}
