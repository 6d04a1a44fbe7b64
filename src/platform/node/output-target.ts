import { lstatSync, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MillraceError } from '../../errors.js';
import { outputExists } from '../../io/write-failure.js';

/** The parts and markers of Millrace, Spark and Hadoop, their checksums, and what file browsers drop beside them. */
const OUTPUT_FILE =
  /^(part-([mr]-)?\d{5,}([-.].*)?|_SUCCESS|_(common_)?metadata|\.(part-.*|_SUCCESS)\.crc|\.DS_Store|Thumbs\.db)$/;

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

/** Gives what is at `path` now, if anything, and throws unless it may be replaced. */
export function checkTarget(path: string, overwrite: boolean): Stats | undefined {
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (!existing) return undefined;
  if (!overwrite) throw outputExists(path);
  const objection = existing.isFile() ? undefined : objectionTo(path, existing);
  if (objection)
    throw new MillraceError('OUTPUT_EXISTS', `Will not overwrite '${path}': ${objection}`, { target: path });
  return existing;
}

function objectionTo(path: string, existing: Stats): string | undefined {
  if (!existing.isDirectory()) return 'it is not a file or a directory. Save to a WritableStream instead.';
  if (path === process.cwd() || existing.dev !== statSync(dirname(path)).dev) {
    return 'a mount point or the working directory cannot be replaced. Save to a new directory inside it.';
  }
  const entries = readdirSync(path, { withFileTypes: true });
  const foreign = entries.find((entry) => !entry.isFile() || !OUTPUT_FILE.test(entry.name));
  const unmarked = entries.length > 0 && !entries.some(({ name }) => name === '_SUCCESS');
  if (!foreign && !unmarked) return undefined;
  const evidence = foreign ? `holds '${foreign.name}'` : 'has no _SUCCESS file';
  return `it ${evidence}, so it does not look like a job's output. Remove it yourself, or choose another name.`;
}
