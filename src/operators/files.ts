import type { Engine } from '../driver/engine.js';
import type { Planner } from '../driver/planner.js';
import { MillraceError } from '../errors.js';
import type { FormatEnv, PlanEnv } from '../formats/format.js';
import { type FormatName, loadFormat } from '../formats/registry.js';
import type { FileRef } from '../io/bytes.js';
import type { FileSource, HttpOptions } from '../io/files.js';
import { listSources } from '../io/list-sources.js';
import type { Outputs } from '../io/outputs.js';
import { builtin, makeNode, type PlanNode } from '../lineage/node.js';
import { currentOrigin, withOrigin } from '../lineage/origin.js';
import { transform } from './elements.js';

export interface FileOptions extends HttpOptions {
  /** How many partitions to read into. By default it follows from the size of the input. */
  readonly partitions?: number;
}

/** Files are listed and split by the first job that needs them. `options` go to the format's reader. */
export function fileSource(format: FormatName, source: FileSource, file: FileOptions, options: unknown): PlanNode {
  const origin = currentOrigin();
  const tasks = (name: 'survey' | 'readSplit', params: readonly unknown[], traits: object = {}): PlanNode =>
    withOrigin(origin, () =>
      transform([], builtin(name, format), { count: () => params.length, param: (index) => params[index], ...traits }),
    );
  async function resolve(planner: Planner): Promise<PlanNode> {
    const { settings, backend } = planner.engine;
    const partitions = file.partitions ?? settings.parallelism;
    const own = await backend.files?.split(planner.job, { format, source, partitions, options });
    if (own) return tasks('readSplit', own.splits, { bytes: own.bytes, detail: own.detail });
    const [files, { reader }] = await Promise.all([list(planner.engine, format, source, file), loadFormat(format)]);
    const env: PlanEnv = {
      ...driverFormatEnv(planner),
      partitions: file.partitions,
      parallelism: settings.parallelism,
      need: 'all',
      survey: (requests) => planner.rows(tasks('survey', requests), { preliminary: true }),
    };
    const bytes = files.reduce((sum, { size }) => sum + (size ?? Infinity), 0);
    const detail = files.length === 1 ? files[0].name : `${files.length} files`;
    return tasks('readSplit', await reader.plan(files, options, env), {
      bytes,
      detail,
      input: { format, source, options, files },
    });
  }
  return makeNode({ kind: 'deferred', resolve }, []);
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

export function driverFormatEnv({ engine, job }: Planner): FormatEnv {
  return {
    open: (file) => engine.platform.openFile(file),
    classes: engine.settings.classes,
    memory: engine.settings.limits.operator,
    count: (counter, amount, example) => job.count(counter, amount, example),
  };
}
