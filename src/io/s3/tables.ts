import { isMarker, tableFormatOf } from '../listing-rules.js';
import { fileChanged } from '../read-failure.js';
import { currentFiles } from '../table-logs.js';
import { nameOf } from './address.js';
import type { Bucket, S3Object } from './bucket.js';
import { unless } from './failures.js';
import { rootsAbove } from './snapshot.js';

/** Where tables keep their logs. Iceberg's files are in `data`, beside its `metadata`. */
const LOGS = ['_delta_log/', '_spark_metadata/', '.hoodie/'];

/**
 * Those of the `matches` that count, where they are in a table with a log. It throws if that log cannot be followed.
 * `listed` is all that is under `prefix`.
 */
export async function inTheirTables(
  bucket: Bucket,
  prefix: string,
  listed: readonly S3Object[],
  matches: readonly S3Object[],
): Promise<readonly S3Object[]> {
  const entries = new Map<string, Set<string>>();
  const add = (objects: readonly S3Object[]) => {
    for (const { key } of objects) {
      let directory = '';
      for (const name of key.split('/')) {
        entries.set(directory, (entries.get(directory) ?? new Set<string>()).add(name));
        directory += `${name}/`;
      }
    }
  };
  const namesIn = (directory: string) => [...(entries.get(directory) ?? [])];
  const roots = rootsAbove(prefix);
  const above = roots.flatMap((root) => (root === prefix ? [] : LOGS.map((log) => root + log)));
  const top = roots[roots.length - 1];
  if (top.endsWith('/data/')) above.push(`${top.slice(0, -'data/'.length)}metadata/`);
  add(listed);
  const firstPage = async (log: string) => (await bucket.pages(log).next().catch(unless('AccessDenied')))?.value ?? [];
  add((await Promise.all(above.map(firstPage))).flat());

  let kept = matches;
  for (const directory of [...entries.keys()]) {
    const format = tableFormatOf(namesIn(directory), namesIn(`${directory}metadata/`));
    const isData = ({ key }: S3Object) =>
      key.startsWith(directory) && !key.slice(directory.length).split('/').some(isMarker);
    if (!format || !kept.some(isData)) continue;
    if (!directory.startsWith(prefix)) add(await bucket.list(directory));
    const text = async (path: string) => {
      const bytes = await bucket.get(directory + path);
      if (!bytes) throw fileChanged(nameOf(bucket.request(directory + path)));
      return new TextDecoder().decode(bytes);
    };
    const name = nameOf(bucket.request(directory));
    const has = await currentFiles(
      { name, text, entries: async (path) => namesIn(directory + (path && `${path}/`)) },
      format,
    );
    kept = kept.filter((object) => !isData(object) || has(object.key.slice(directory.length)));
  }
  return kept;
}
