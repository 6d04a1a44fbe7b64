import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { FormatEnv, PlanEnv } from '../formats/format.js';
import { type FormatName, loadFormat } from '../formats/registry.js';
import type { FileRef } from '../io/bytes.js';
import type { FileSource, HttpOptions } from '../io/files.js';
import { listSources } from '../io/list-sources.js';
import type { Outputs } from '../io/outputs.js';
import { builtin } from '../lineage/builtin.js';
import { deferred, type PlanNode, type Planning, transform } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';

export interface FileOptions extends HttpOptions {
  /** How many partitions to read into. By default it follows from the size of the input. */
  readonly partitions?: number;
}

/** Files are listed and split by the first job that needs them. `options` go to the format's reader. */
export function fileSource(
  engine: Engine,
  format: FormatName,
  source: FileSource,
  file: FileOptions,
  options: unknown,
): PlanNode {
  const { settings, backend } = engine;
  const records = /^(csv|json|parquet|avro)$/.test(format);
  return deferred([], { records }, async (first, here) => {
    const tasks = (name: 'survey' | 'readSplit', params: () => readonly unknown[], traits: object = {}): PlanNode =>
      here(() =>
        transform([], builtin(name, format), { count: () => params().length, param: (at) => params()[at], ...traits }),
      );
    const partitions = file.partitions ?? settings.parallelism;
    const own = await backend.files?.split(first.job, { format, source, partitions, options });
    if (own) return tasks('readSplit', () => own.splits, { bytes: own.bytes, detail: own.detail });
    const [files, { reader }] = await Promise.all([list(engine, format, source, file), loadFormat(format)]);
    const envOf = ({ job, need, rows }: Planning): PlanEnv => ({
      ...driverFormatEnv(engine, job),
      partitions: file.partitions,
      parallelism: settings.parallelism,
      need,
      survey: (requests) =>
        rows(
          tasks('survey', () => requests),
          { preliminary: true },
        ),
    });
    let splits: readonly unknown[] = await reader.plan(files, options, envOf(first));
    const refine = async (planning: Planning): Promise<void> => {
      // What another job learnt in the meantime must not be lost.
      for (let before: typeof splits | undefined; before !== splits; ) {
        before = splits;
        const after = (await reader.refine?.(before, envOf(planning))) ?? before;
        if (before === splits) splits = before = after;
      }
    };
    return tasks('readSplit', () => splits, {
      refine: reader.refine && refine,
      records,
      fields: () => reader.fields?.(splits),
      bytes: files.reduce((sum, { size }) => sum + (size ?? Infinity), 0),
      detail: files.length === 1 ? files[0].name : `${files.length} files`,
      input: { format, source, options, files },
    });
  });
}

/** In a browser, the name of a saved object file comes before a URL of that spelling. */
async function list(
  { platform }: Engine,
  format: FormatName,
  source: FileSource,
  http: HttpOptions,
): Promise<FileRef[]> {
  const catalog = format === 'object' ? (await platform.outputs()).catalog : undefined;
  if (!catalog) return platform.files.list(source, http);
  return listSources(source, async (item) => {
    if (typeof item !== 'string') return platform.files.list(item, http);
    const saved = await catalog.find(item);
    // A bare name is not tried as a URL: many servers answer any path with their index page.
    if (saved || /[/.:]/.test(item)) return saved ?? platform.files.list(item, http);
    throw new MillraceError('NO_INPUT', `No object file is saved as '${item}'. To read a URL, write './${item}'.`);
  });
}

export async function savedFiles({ platform }: Engine): Promise<NonNullable<Outputs['catalog']>> {
  const { catalog } = await platform.outputs();
  if (catalog) return catalog;
  throw new MillraceError(
    'UNSUPPORTED',
    'In Node, object files are ordinary paths: list and delete them with node:fs.',
  );
}

export function driverFormatEnv(engine: Pick<Engine, 'platform' | 'settings'>, job: Job): FormatEnv {
  const open: FormatEnv['open'] = (file) => engine.platform.openFile(file);
  const access = { open, load: loadFormat };
  return {
    ...access,
    classes: engine.settings.classes,
    memory: engine.settings.limits.operator,
    count: (counter, amount, example) => job.count(counter, amount, example),
  };
}
