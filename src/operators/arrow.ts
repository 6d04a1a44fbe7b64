import type { Engine } from '../driver/engine.js';
import { blobOfTable, withBytes } from '../formats/arrow/in-memory.js';
import type { ArrowReadOptions, ArrowTable } from '../formats/arrow/options.js';
import { loadFormat } from '../formats/registry.js';
import { describeBlob } from '../io/blob-source.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, type Planning, transform } from '../lineage/node.js';
import { driverFormatEnv } from './format-env.js';

/** Plans a source of Arrow data that the driver holds, and gives a function that makes its node. */
export async function arrowInMemory(
  engine: Engine,
  held: Blob | ArrowTable,
  { partitions, ...options }: ArrowReadOptions & { readonly partitions?: number },
  { job, need }: Planning,
): Promise<() => PlanNode> {
  const [blob, { reader }] = await Promise.all([held instanceof Blob ? held : blobOfTable(held), loadFormat('arrow')]);
  const file = describeBlob(blob, 'Arrow data');
  const { parallelism } = engine.settings;
  const env = { ...driverFormatEnv(engine, job), partitions, parallelism, need, survey: async () => [] };
  const planned = await reader.plan([file], options, env);
  // A backend that has files of its own runs on other machines, which cannot open a Blob.
  const splits = engine.backend.files ? await withBytes(planned, blob) : planned;
  const traits = { records: true, fields: () => reader.fields?.(splits), stored: () => reader.stored?.(splits) };
  const tasks = { count: () => splits.length, param: (at: number) => splits[at] };
  return () =>
    transform([], builtin('readSplit', 'arrow'), { ...tasks, ...traits, bytes: blob.size, detail: file.name });
}
