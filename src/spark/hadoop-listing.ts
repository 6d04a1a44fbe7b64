import { MillraceError } from '../errors.js';
import type { Job } from '../scheduler/job.js';
import type { HadoopSplit } from './bridge.js';
import type { HadoopInput, Lineage } from './lineage.js';

const PACKED: Readonly<Record<string, string>> = { '1f8b': 'gzip', '28b52ffd': 'zstd' };

const areLocal = (urls: readonly string[]): boolean => urls.every((url) => url.startsWith('file:'));

/** Undefined for `file:` URLs that Spark's reader would not read as Millrace's own does. They are then read as paths. */
export async function listLines(
  job: Job,
  lineage: Lineage,
  input: HadoopInput,
  wantsHive: boolean,
): Promise<Awaited<ReturnType<Lineage['lines']>> | undefined> {
  const listed = await lineage.lines(input).catch((error: Error) => {
    // Whoever rewrites a file by its path leaves Hadoop's checksums of the old one beside it.
    if (areLocal(input.urls) && /checksum/i.test(error.message)) return undefined;
    throw error;
  });
  let suits = false;
  try {
    suits = !!listed && suitsSpark(job, input.urls, listed.splits, wantsHive);
    return suits ? listed : undefined;
  } finally {
    if (listed && !suits) lineage.release(listed.rdd);
  }
}

/** At other URLs there is no second reader, so it refuses, or warns where only columns would be missing. */
function suitsSpark(job: Job, urls: readonly string[], splits: readonly HadoopSplit[], wantsHive: boolean): boolean {
  const packing = ({ magic = '' }: HadoopSplit) =>
    Object.entries(PACKED).find(([start]) => magic.startsWith(start))?.[1];
  const packed = splits.find(packing);
  const isBelowHive = ({ file }: HadoopSplit): boolean =>
    (file.match(/\/[^/=]+=[^/]*(?=\/)/g) ?? []).some((directory) => !urls.some((url) => url.includes(directory)));
  const partitioned = wantsHive ? splits.find(isBelowHive) : undefined;
  if (!packed && !partitioned) return true;
  if (areLocal(urls)) return false;
  const remedy = 'Read it by a path that every node can see, or as s3:// with the s3 option';
  if (packed) {
    const rename = packing(packed) === 'gzip' ? ', or end its name with .gz' : '';
    const message = `${packed.file} is packed with ${packing(packed)}, which Spark's reader does not see. ${remedy}${rename}.`;
    throw new MillraceError('UNSUPPORTED', message, { file: packed.file });
  }
  const message = `Spark's reader makes no columns of the directories in ${partitioned?.file}. ${remedy}, or pass hive: false.`;
  job.warn('DOUBTFUL_INPUT', job.origin, message);
  return true;
}
