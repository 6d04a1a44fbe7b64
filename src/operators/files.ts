import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { FormatName } from '../formats/registry.js';
import type { FileSource } from '../io/files.js';
import type { Outputs } from '../io/outputs.js';
import { deferred, type PlanNode } from '../lineage/node.js';
import { hasRecords, type RecordFileOptions } from './file-options.js';
import { holdSource } from './pushing-sources.js';

export type { FileOptions, RecordFileOptions } from './file-options.js';
export { driverFormatEnv } from './format-env.js';

/** Files are listed and split by the first job that needs them. `options` go to the format's reader. */
export function fileSource(
  engine: Engine,
  format: FormatName,
  source: FileSource,
  given: RecordFileOptions,
  options: unknown,
): PlanNode {
  const request = { format, source, given, options };
  return deferred([], { records: hasRecords(format), request }, async (planning, here) =>
    (await import('./plan-files.js')).planFiles(engine, request, planning, here),
  );
}

/** The same for a stream of bytes, which is kept from flowing until a job reads it. */
export function streamSource(
  engine: Engine,
  format: FormatName,
  source: object,
  given: RecordFileOptions,
  options: unknown,
): PlanNode {
  const request = { format, source, held: holdSource(source), given, options };
  // As `unsteady`, it is kept by operators that read twice, which are made before it is resolved.
  return deferred([], { records: hasRecords(format), count: () => 1, unsteady: true }, async (planning, here) =>
    (await import('./plan-stream.js')).planStream(engine, request, planning, here),
  );
}

export async function savedFiles({ platform }: Engine): Promise<NonNullable<Outputs['catalog']>> {
  const { catalog } = await platform.outputs();
  if (catalog) return catalog;
  throw new MillraceError(
    'UNSUPPORTED',
    'In Node, object files are ordinary paths: list and delete them with node:fs.',
  );
}
