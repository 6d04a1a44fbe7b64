// Which of the names in a directory are data, wherever the directory is.

import { MillraceError } from '../errors.js';
import { isHiveDirectory } from './hive-names.js';

/** Where a save that adds to a directory on a disk keeps its files while they are moved into place. */
export const COMMITTING = '_committing';

const MARKER =
  /^_(SUCCESS|(common_)?metadata|temporary|committing|(started|committed)_\d+|delta_log|change_data|spark_metadata|symlink_format_manifest|_MACOSX)$/;
/** What file browsers, Excel and Hadoop's own tools drop among the data. */
const LITTER = /^(Thumbs\.db|[Dd]esktop\.ini|lost\+found)$|^~\$.*\.xls[xm]$|\._COPYING_$|_\$folder\$$/;
/** The parts and markers of Millrace, Spark and Hadoop, their checksums, and what file browsers drop beside them. */
const OUTPUT_FILE =
  /^(part-([mr]-)?\d{5,}([-.].*)?|_SUCCESS|_(common_)?metadata|\.(part-.*|_SUCCESS)\.crc|\.DS_Store|Thumbs\.db)$/;

/** Whether reading a directory takes this entry. By Spark's rule, `_day=1` is a partition of a table and not hidden. */
export function isVisible(name: string): boolean {
  return !name.startsWith('.') && (!name.startsWith('_') || name.includes('=')) && !LITTER.test(name);
}

/** Whether a wildcard passes over this file or directory, which a writer leaves beside its data. */
export function isMarker(name: string): boolean {
  return MARKER.test(name) || LITTER.test(name);
}

/** Whether a file at this path below a target is one that a job leaves, so that `overwrite` may remove it. */
export function isJobOutput(path: string): boolean {
  const segments = path.split('/');
  return OUTPUT_FILE.test(segments.pop() as string) && segments.every(isHiveDirectory);
}

export type TableFormat = 'Delta Lake' | 'Spark streaming' | 'Hudi' | 'Iceberg' | 'Paimon' | 'Hive ACID';

/**
 * The kind of table that a directory with these entries is the root of, if more than its files decides which rows it
 * has. `metadata` has the entries of its directory of that name.
 */
export function tableFormatOf(names: readonly string[], metadata: readonly string[] = []): TableFormat | undefined {
  if (names.includes('_delta_log')) return 'Delta Lake';
  if (names.includes('_spark_metadata')) return 'Spark streaming';
  if (names.includes('.hoodie')) return 'Hudi';
  if (metadata.some((name) => /^(v\d+|\d{5,}-[\da-f-]{36})(\.gz)?\.metadata\.json(\.gz)?$/.test(name)))
    return 'Iceberg';
  if (['manifest', 'schema', 'snapshot'].every((name) => names.includes(name))) return 'Paimon';
  return names.some((name) => /^(delete_)?delta_\d{7,}_\d{7,}/.test(name)) ? 'Hive ACID' : undefined;
}

export function tableRefusal(root: string, format: TableFormat, detail = ''): MillraceError {
  return new MillraceError(
    'UNSUPPORTED',
    `'${root}' is a table in the ${format} format${detail}. Its files may hold rows that were deleted or never committed. ` +
      'Export it to plain Parquet with a tool that knows the format, or pass an array of the files to read.',
    { file: root },
  );
}
