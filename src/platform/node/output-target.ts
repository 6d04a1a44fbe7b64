import { accessSync, constants, lstatSync, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MillraceError } from '../../errors.js';
import { isHiveDirectory } from '../../io/hive-names.js';
import { COMMITTING, isJobOutput, tableFormatOf } from '../../io/listing-rules.js';
import type { SaveMode } from '../../io/outputs.js';
import { SUCCESS } from '../../io/success-file.js';
import { outputExists } from '../../io/write-failure.js';

/** The absolute path that a save replaces. A symbolic link stays, and what it points to is replaced. */
export function resolveTarget(target: string | URL): string {
  const text = String(target);
  const isFileUrl = /^file:\//i.test(text);
  if (!isFileUrl && (target instanceof URL || /^[a-z][a-z\d+.-]+:\/\//i.test(text))) {
    const remedy = 'Save to a path, or to a WritableStream that uploads.';
    throw new MillraceError('UNSUPPORTED', `Cannot save to '${text.split(':')[0]}:' URLs. ${remedy}`);
  }
  const path = resolve(isFileUrl ? fileURLToPath(text) : text);
  return lstatSync(path, { throwIfNoEntry: false }) ? realpathSync(path) : path;
}

/** Gives what is at `path` now, if anything, and throws unless the mode allows saving there. */
export function checkTarget(path: string, mode: SaveMode): Stats | undefined {
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (!existing) return undefined;
  if (mode === 'fail') throw outputExists(path);
  if (mode === 'overwrite' && existing.isFile()) return existing;
  const objection = (mode === 'overwrite' ? objectionToReplacing : objectionToAdding)(path, existing);
  if (!objection) return existing;
  const verb = mode === 'overwrite' ? 'overwrite' : 'add to';
  throw new MillraceError('OUTPUT_EXISTS', `Will not ${verb} '${path}': ${objection}`, { target: path });
}

/** As `checkTarget` for a stream, which can also add to a mount point. */
export function checkAdding(path: string): void {
  const existing = lstatSync(path, { throwIfNoEntry: false });
  const objection = existing && objectionToParts(path, existing);
  if (objection) throw new MillraceError('OUTPUT_EXISTS', `Will not add to '${path}': ${objection}`, { target: path });
}

/** Throws unless each of these directories of the target is missing or can take files, as nothing may fail later. */
export function checkDirectories(target: string, names: readonly string[]): void {
  for (const path of names.map((name) => join(target, name))) {
    const entry = lstatSync(path, { throwIfNoEntry: false });
    if (entry && !entry.isDirectory()) throw new Error(`'${path}' is a file or a link, and not a directory.`);
    if (entry) accessSync(path, constants.W_OK | constants.X_OK);
  }
}

function isMountPoint(path: string, existing: Stats): boolean {
  return existing.dev !== statSync(dirname(path)).dev;
}

function objectionToAdding(path: string, existing: Stats): string | undefined {
  const isMounted = existing.isDirectory() && isMountPoint(path, existing);
  return isMounted ? 'it is a mount point. Save to a directory inside it.' : objectionToParts(path, existing);
}

function objectionToParts(path: string, existing: Stats): string | undefined {
  if (!existing.isDirectory()) return 'it is not a directory. Parts can be added only to a directory of parts.';
  const format = tableFormatOf(readdirSync(path));
  return (
    format && `it is a table in the ${format} format, whose log would not know the new files. Choose another name.`
  );
}

function objectionToReplacing(path: string, existing: Stats): string | undefined {
  if (!existing.isDirectory()) return 'it is not a file or a directory. Save to a WritableStream instead.';
  if (path === process.cwd() || isMountPoint(path, existing)) {
    return 'a mount point or the working directory cannot be replaced. Save to a new directory inside it.';
  }
  const foreign = foreignEntry(path, '');
  const names = readdirSync(path);
  if (!foreign && (names.length === 0 || names.includes(SUCCESS))) return undefined;
  const evidence = foreign ? `holds '${foreign}'` : 'has no _SUCCESS file';
  return `it ${evidence}, so it does not look like a job's output. Remove it yourself, or choose another name.`;
}

/** The first thing below a target that no job would have left. */
function foreignEntry(target: string, prefix: string): string | undefined {
  for (const entry of readdirSync(join(target, prefix), { withFileTypes: true })) {
    const name = prefix + entry.name;
    if (name === COMMITTING || (entry.isFile() && isJobOutput(name))) continue;
    const foreign = entry.isDirectory() && isHiveDirectory(entry.name) ? foreignEntry(target, `${name}/`) : name;
    if (foreign) return foreign;
  }
  return undefined;
}
