import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { decodeRows } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import type { PartOutcome } from '../executor/save-partition.js';
import type { ResultBlock } from '../executor/task.js';
import type { WrittenPart } from '../executor/write-part.js';
import type { JsonReadOptions } from '../formats/json/options.js';
import { outputExists } from '../io/write-failure.js';
import type { BackendFiles } from '../scheduler/backend.js';
import type { Job } from '../scheduler/job.js';
import type { Step } from '../scheduler/step.js';
import type { Connected } from './application.js';
import { listLines } from './hadoop-listing.js';
import { HADOOP_STAGING, type HadoopLocation } from './protocol.js';

const LINE_FORMATS = ['text', 'json'];

/**
 * Sends text and JSON Lines at Hadoop URLs through Spark. Paths and HTTP URLs are read as they are on one machine, and so
 * is S3, for other formats or where the context has the `s3` option.
 */
export function hadoopFiles(
  connect: (job: Job, root?: Step) => Promise<Connected>,
  hasS3Option = () => false,
): BackendFiles {
  return {
    async split(job, { format, source, partitions, options, hive }) {
      const items: unknown[] = Array.isArray(source) ? source : [source];
      if (items.some((item) => item instanceof Blob || /^(blob:|data:[^,]*,)/i.test(String(item)))) {
        throw unsupported('Executors cannot read a Blob or File of the driver. Write it to a path that they can see.');
      }
      const { encoding, format: framing = 'lines', path, invalidBytes } = options as JsonReadOptions;
      const readsLines =
        LINE_FORMATS.includes(format) && framing === 'lines' && !path && /^utf-?8$/i.test(encoding ?? 'utf-8');
      const urls = throughSpark(items, readsLines, hasS3Option());
      if (!urls) return undefined;
      const { lineage } = await connect(job);
      const listed = await listLines(job, lineage, { urls, partitions }, format === 'json' && hive !== false);
      if (!listed) return undefined;
      const { rdd, splits } = listed;
      const planned = splits.map(({ file, start }, partition) => {
        const strict = encoding === undefined && invalidBytes !== 'replace';
        const location: HadoopLocation = { kind: 'hadoop', rdd, partition, strict };
        const name = start > 0 ? `${file} (from byte ${start})` : file;
        const range = { file: { name, size: undefined, seekable: false, location }, start: 0, end: undefined };
        return { ranges: [range], options: { ...(options as object), format: 'lines' } };
      });
      lineage.keepLines(rdd, planned);
      return { splits: planned, bytes: splits.reduce((sum, { bytes }) => sum + bytes, 0), detail: urls.join(', ') };
    },

    async save(job, { format, target: given, overwrite = false, singleFile = false }, prepare) {
      const [url] = throughSpark([given], LINE_FORMATS.includes(format), hasS3Option()) ?? [];
      // Hadoop's settings for output, and its checksum files, are for directories of parts.
      if (!url || (singleFile && url.startsWith('file:'))) return undefined;
      const { bridge } = await connect(job);
      const target = randomUUID();
      const named = (error: MillraceError) => Promise.reject(error.message === '' ? outputExists(url) : error);
      try {
        await bridge.call('claim', { target, url, overwrite, singleFile }).catch(named);
        const root = await job.race(prepare(HADOOP_STAGING));
        const parts = await writeParts(job, root, target, await connect(job, root));
        job.check();
        await bridge.call('publish', { target }).catch(named);
        const total = (field: 'rows' | 'bytes') => parts.reduce((sum, part) => sum + part[field], 0);
        return { rows: total('rows'), bytes: total('bytes'), files: singleFile ? 1 : Math.max(1, parts.length) };
      } finally {
        await bridge.call('discard', { target }).catch(() => {});
      }
    },
  };
}

async function writeParts(
  job: Job,
  root: Step,
  target: string,
  { bridge, lineage, sparkJobs }: Connected,
): Promise<WrittenPart[]> {
  const partitions = Array.from({ length: root.partitions }, (_, partition) => partition);
  const parts = new Map<number, WrittenPart>();
  const succeeded = (partition: number, rows: ResultBlock | undefined): void => {
    const [{ part }] = decodeRows((rows as ResultBlock).bytes, []) as PartOutcome[];
    parts.set(partition, part as WrittenPart);
  };
  const result = { info: job.stage(root), preliminary: false, succeeded, rows() {} };
  result.info.tasks += partitions.length;
  const done = () => parts.size === partitions.length;
  do {
    parts.clear();
    const { id } = await lineage.result(job, root, partitions, 'text');
    await sparkJobs
      .run({ job, result, done }, (names) =>
        bridge.call('write', { ...names, rdd: partitions.length > 0 ? id : null, target }),
      )
      .finally(() => lineage.release(id));
  } while (!done());
  return [...parts.values()];
}

/** The items as Hadoop writes them, or undefined if Node can take them all and Spark is not asked for. */
function throughSpark(items: readonly unknown[], lines: boolean, hasS3Option: boolean): string[] | undefined {
  const schemes = items.map((item) =>
    /^(file(?=:\/)|[a-z][a-z\d+.-]+(?=:\/\/))/i.exec(String(item))?.[0].toLowerCase(),
  );
  const own = ['http', 'https', ...(hasS3Option || !lines ? ['s3'] : [])];
  const isHadoop = (scheme: string | undefined) => scheme !== undefined && !own.includes(scheme);
  if (lines && items.length > 0 && schemes.every(isHadoop)) {
    // Hadoop does not undo percent-encoding.
    return items.map((item, index) =>
      schemes[index] === 'file' ? `file://${fileURLToPath(String(item))}` : String(item),
    );
  }
  const remote = schemes.find((scheme) => isHadoop(scheme) && scheme !== 'file');
  if (!remote) return undefined;
  throw unsupported(
    lines
      ? `One source cannot mix ${remote}: URLs with paths or URLs that Millrace reads itself. Read them apart, and use union().`
      : `Only UTF-8 text and JSON Lines work at ${remote}: URLs. Use a path that every node can see, or an s3:// URL.`,
  );
}

function unsupported(message: string): MillraceError {
  return new MillraceError('UNSUPPORTED', message);
}
