import { MillraceError } from '../errors.js';
import { columnTypes, type PartitionType, parseValue, textOfValue } from '../formats/hive/values.js';
import type { FileRef } from '../io/bytes.js';
import type { PendingSave } from '../io/commit.js';
import { columnsIn, directoryName } from '../io/hive-names.js';
import type { Platform } from '../scheduler/platform.js';
import { mergeOf, type SavePlan } from './save-plan.js';

/** The data that a save will add to. */
export interface Existing {
  readonly isEmpty: boolean;
  /** Those that have any bytes. What appends added comes last, in their order. */
  readonly files: readonly FileRef[];
  /** The number from which new parts sort after the old. */
  readonly nextPart: number;
  readonly types: ReadonlyMap<string, PartitionType>;
  /** Whether a save recorded those types. Otherwise they are only what the names suggest. */
  readonly isDeclared: boolean;
  /** For a directory's path as we spell it: that of the one which has the same values, where it is spelt otherwise. */
  readonly spellings: ReadonlyMap<string, string>;
  /** For a directory that it has: another with the same values. */
  readonly twins: ReadonlyMap<string, string>;
}

/** What other tools end the names of a format's files with, besides our own extension. */
const ALSO: Readonly<Record<string, RegExp>> = {
  text: /^\.(txt|text|log)$/,
  csv: /^\.(tsv|txt)$/,
  json: /^\.(json|ndjson)$/,
  parquet: /^\.(parq|pq)$/,
  arrow: /^\.(arrows|feather|ipc)$/,
};

/** Refuses, before any work is done, a target whose files would not make one table with the new ones. */
export async function existingData(
  platform: Platform,
  plan: SavePlan,
  save: Pick<PendingSave, 'present'>,
): Promise<Existing> {
  const { partitionBy = [] } = plan;
  const listed = mergeOf(plan)
    ? await (save.present?.() ?? platform.files.list(plan.target as string, {})).catch(ifNone)
    : [];
  const files = listed.map((file) => ({ ...file, texts: columnsIn(file.directories ?? []) }));
  let nextPart = 0;
  for (const { name, directories = [], texts } of files) {
    const base = baseOf(name);
    const extension = /\.[a-z][a-z\d]*$/.exec(base.toLowerCase().replace(/\.(gz|zst|c\d+)$/, ''))?.[0];
    if (extension && extension !== plan.extension && !ALSO[plan.format]?.test(extension)) {
      throw mismatch(plan, `it holds '${name}', which is of another format. Choose another name.`);
    }
    const columns = [...texts.keys()];
    if (directories.length !== partitionBy.length || partitionBy.some((column, at) => column !== columns[at])) {
      const remedy = columns.length > 0 ? `Pass partitionBy: ${JSON.stringify(columns)}, or choose` : 'Choose';
      const layout = partitionBy.length > 0 ? `${partitionBy.join('=…/')}=…/` : 'the top directory';
      throw mismatch(plan, `it holds '${name}', and the new parts would be in ${layout}. ${remedy} another name.`);
    }
    if (plan.append) nextPart = Math.max(nextPart, partNumber(name) + 1);
  }
  const types = columnTypes(files);
  const [spellings, twins, byValue] = [0, 1, 2].map(() => new Map<string, string>());
  for (const { directories = [], texts } of files) {
    const spell = (name: string, text: string | null) => `${directoryName(name, text)}/`;
    const same = (name: string, text: string | null) => textOfValue(parseValue(text, types.get(name) as PartitionType));
    const theirs = directories.map((name) => `${name}/`).join('');
    // `1.0` is spelt so again by a string, and as `1` by a number.
    spellings.set(Array.from(texts, ([name, text]) => spell(name, text)).join(''), theirs);
    const ours = Array.from(texts, ([name, text]) => spell(name, same(name, text))).join('');
    const other = byValue.get(ours) ?? theirs;
    if (other !== theirs) twins.set(other, theirs).set(theirs, other);
    byValue.set(ours, other);
    if (!spellings.has(ours)) spellings.set(ours, theirs);
  }
  for (const [ours, theirs] of spellings) if (ours === theirs) spellings.delete(ours);
  const isDeclared = files.some(({ declared }) => declared?.length);
  const byAge = listed.filter(({ size }) => size).sort((a, b) => partNumber(a.name) - partNumber(b.name));
  return { isEmpty: files.length === 0, files: byAge, nextPart, types, isDeclared, spellings, twins };
}

const baseOf = (path: string): string => path.split(/[/\\]/).pop() as string;
const partNumber = (path: string): number => Number(/^part-(\d{5,9})\b/.exec(baseOf(path))?.[1] ?? -1);

export function mismatch({ target }: SavePlan, objection: string): MillraceError {
  return new MillraceError('OUTPUT_EXISTS', `Will not add to '${target}': ${objection}`, { target: String(target) });
}

function ifNone(error: unknown): readonly FileRef[] {
  if (error instanceof MillraceError && error.code === 'NO_INPUT') return [];
  throw error;
}
