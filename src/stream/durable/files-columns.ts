// Each batch infers types from its own files alone. Here they are made to agree with those of the batches before.

import { withBadInput } from '../../api/call-options.js';
import type { Engine } from '../../driver/engine.js';
import type { FileRef, PartitionColumn } from '../../io/bytes.js';
import { deferred, type PlanNode } from '../../lineage/node.js';
import { withOrigin } from '../../lineage/origin.js';
import { hasRecords } from '../../operators/file-options.js';
import { pathColumns } from '../../operators/path-columns.js';
import { planFiles } from '../../operators/plan-files.js';
import type { ValueType } from '../../schema/row-schema.js';
import type { FilesPlan } from './files-plan.js';

/** The first type that each column of the files had, and each that their directories give. */
export type Columns = {
  readonly own: readonly (readonly [name: string, type: ValueType])[];
  readonly paths: readonly (readonly [name: string, type: PartitionColumn['type']])[];
};

export const NO_COLUMNS: Columns = { own: [], paths: [] };

/** The rows of some files. `seen` is given the node that it resolves to. */
export function filesNode(
  engine: Engine,
  { directory: source, format, given, options, origin }: FilesPlan,
  files: readonly FileRef[],
  columns: Columns,
  seen?: (resolved: PlanNode) => void,
): PlanNode {
  const listed = declaring(files, columns);
  const inferred = options.infer && columns.own.filter(([, type]) => type !== 'unknown');
  const typed = inferred ? { ...options, schema: { ...Object.fromEntries(inferred), ...options.schema } } : options;
  const read = (plain: object) =>
    deferred([], { records: hasRecords(format) }, async (planning, here) => {
      const resolved = await planFiles(engine, { format, source, given, options: plain, listed }, planning, here);
      seen?.(resolved);
      return resolved;
    });
  return withOrigin(origin, () => withBadInput(engine, typed, read));
}

/** `before`, with the columns that these files add. It warns of those that cannot be made to agree. */
export async function columnsAfter(
  engine: Engine,
  plan: FilesPlan,
  files: readonly FileRef[],
  before: Columns,
): Promise<Columns> {
  const { format, given, options, origin } = plan;
  if (!hasRecords(format) || files.length === 0) return before;
  const source = files.length === 1 ? `'${files[0].name}'` : `the files from '${files[0].name}' on`;
  const isChosen = (name: string) => Object.hasOwn({ ...options.schema, ...(given.hive as object) }, name);
  const warn = (name: string, doubt: string) =>
    engine.run({ origin }, async ({ job }) => job.warn('TYPE_MISMATCH', origin, `The column "${name}" ${doubt}`, name));

  const paths = new Map(before.paths);
  for (const { name, type } of pathColumns(declaring(files, before), { hive: given.hive }, options.schema)) {
    const old = paths.get(name) ?? 'null';
    if (type !== 'null') paths.set(name, type);
    if (old === 'null' || type === 'null' || old === type || isChosen(name)) continue;
    const remedy = `Pass { hive: { ${JSON.stringify(name)}: 'string' } }.`;
    await warn(name, `is a ${type} in the directories of ${source}, and was a ${old} in earlier ones. ${remedy}`);
  }

  const own = new Map(before.own);
  const found = (format !== 'json' && (await fieldsOf(engine, plan, files))) || new Map<string, ValueType>();
  if (options.missing !== 'null' && own.size > 0 && found.size > 0) {
    const name = [...own.keys(), ...found.keys()].find((each) => own.has(each) !== found.has(each));
    const [has, lacks] = found.has(name as string) ? [source, 'earlier files'] : ['earlier files', source];
    if (name !== undefined)
      await warn(name, `is in ${has}, but not in ${lacks}. If that is meant, pass { missing: 'null' }.`);
  }
  for (const [name, type] of found) {
    const old = own.get(name) ?? 'unknown';
    if (old === 'unknown' || isChosen(name)) own.set(name, type);
    else if (old === type || type === 'unknown') continue;
    else if (!options.infer)
      await warn(name, `is a ${type} in ${source}, and was a ${old} in earlier files. Convert it in \`map\`.`);
    else if (old === 'string') {
      await warn(
        name,
        `could be a ${type} in ${source}, but stays text, as infer left it in earlier files. Name its type in \`schema\`.`,
      );
    }
  }
  return { own: [...own], paths: [...paths] };
}

/** As if a save had recorded the types that their directories have had so far. */
function declaring(files: readonly FileRef[], { paths }: Columns): readonly FileRef[] {
  const declared = paths.map(([name, type]) => ({ name, type }));
  return declared.length > 0 ? files.map((file) => ({ ...file, declared })) : files;
}

/** As these files would have them by themselves. */
async function fieldsOf(engine: Engine, plan: FilesPlan, files: readonly FileRef[]) {
  const { options, given, origin } = plan;
  // Dead letters are for the job that reads the rows.
  const onError = typeof options.onError === 'object' ? { onError: 'skip' } : {};
  const alone = { ...plan, given: { partitions: given.partitions, hive: false }, options: { ...options, ...onError } };
  let resolved: PlanNode | undefined;
  const node = filesNode(engine, alone, files, NO_COLUMNS, (made) => {
    resolved = made;
  });
  await engine.run({ origin }, (planner) => planner.prepare(node));
  return resolved?.fields?.();
}
