import type { FileSource, HttpOptions } from '../formats/files.js';
import type { FormatEnv, PlanEnv } from '../formats/format.js';
import { type FormatName, loadFormat } from '../formats/registry.js';
import { transform } from './narrow.js';
import { builtin, makeNode, type PlanNode } from './node.js';
import { currentOrigin, withOrigin } from './origin.js';
import type { Planner } from './planner.js';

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
    const { platform, settings } = planner.engine;
    const [files, { reader }] = await Promise.all([platform.files.list(source, file), loadFormat(format)]);
    const env: PlanEnv = {
      ...driverFormatEnv(planner),
      partitions: file.partitions,
      parallelism: settings.parallelism,
      survey: (requests) => planner.rows(tasks('survey', requests), { rehearsal: true }),
    };
    const bytes = files.reduce((sum, { size }) => sum + (size ?? Infinity), 0);
    const detail = files.length === 1 ? files[0].name : `${files.length} files`;
    return tasks('readSplit', await reader.plan(files, options, env), { bytes, detail });
  }
  return makeNode({ kind: 'deferred', resolve }, []);
}

export function driverFormatEnv({ engine, job }: Planner): FormatEnv {
  return {
    open: (file) => engine.platform.openFile(file),
    classes: engine.settings.classes,
    memory: engine.settings.limits.operator,
    count: (counter, amount, example) => job.count(counter, amount, example),
  };
}
