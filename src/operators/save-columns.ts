// Whether the files that a save adds to a directory have the same columns as those that stay there.

import type { Planner } from '../driver/planner.js';
import type { WrittenPart } from '../executor/write-part.js';
import { loadFormat } from '../formats/registry.js';
import type { FileRef, PartitionColumn } from '../io/bytes.js';
import { type Field, UNKNOWN } from '../schema/stored-type.js';
import { driverFormatEnv } from './format-env.js';
import type { SavePlan } from './save-plan.js';

/** Where the layouts of CSV, of Parquet and Arrow, and of Avro keep their columns. The other formats have none. */
export interface Layout {
  readonly columns?: readonly string[];
  readonly days?: readonly string[];
  readonly header?: boolean;
  readonly delimiter?: string;
  readonly fields?: readonly Field[];
  readonly schema?: string;
}

export interface Written {
  readonly layout: unknown;
  readonly parts: readonly WrittenPart[];
  readonly columns?: readonly PartitionColumn[];
}

/** The columns of a file that the target has, where its format says. One that cannot be read is for readers to refuse. */
export async function fieldsOfFile(
  { engine, job }: Planner,
  plan: SavePlan,
  file: FileRef | undefined,
): Promise<readonly Field[] | undefined> {
  const { reader } = await loadFormat(plan.format);
  if (!file || !reader.fields || plan.format === 'json') return undefined;
  const alone = { partitions: 1, parallelism: 1, need: 'none', survey: async () => [], count() {} } as const;
  const options = { delimiter: (plan.options as Layout).delimiter };
  const splits = await reader.plan([file], options, { ...driverFormatEnv(engine, job), ...alone }).catch(() => {});
  const names = splits && reader.fields(splits)?.keys();
  if (!names) return undefined;
  const types = new Map(reader.stored?.(splits)?.map(({ name, type }) => [name, type]));
  return Array.from(names, (name) => ({ name, type: types.get(name) ?? UNKNOWN }));
}

export async function columnsOf(planner: Planner, plan: SavePlan, file: FileRef | undefined): Promise<string[]> {
  return (await fieldsOfFile(planner, plan, file))?.map(({ name }) => name) ?? [];
}

/** It looks at one old file, that of the latest append, so appends that gain a column on purpose are warned of once. */
export async function compareColumns(
  planner: Planner,
  plan: SavePlan,
  old: readonly FileRef[],
  { layout, parts }: Written,
): Promise<void> {
  const { job } = planner;
  const rewritten = new Set(plan.append ? [] : parts.map(({ name = '' }) => name.replace(/\/[^/]*$/, '')));
  const file = old.findLast(({ directories = [] }) => !rewritten.has(directories.join('/')));
  const ours = file && parts.some(({ rows }) => rows > 0) && namesIn(Object(layout));
  if (!ours) return;
  const theirs = await columnsOf(planner, plan, file);
  if (theirs.length === 0) return;
  const lacking = theirs.filter((name) => !ours.includes(name));
  const added = ours.filter((name) => !theirs.includes(name));
  const quoted = (names: readonly string[]) =>
    `${names
      .slice(0, 5)
      .map((name) => `"${name}"`)
      .join(', ')}${names.length > 5 ? ', …' : ''}`;
  const differences = [
    ...(added.length > 0 ? [`have ${quoted(added)}`] : []),
    ...(lacking.length > 0 ? [`lack ${quoted(lacking)}`] : []),
  ];
  if (differences.length === 0) return;
  const message = `The new files ${differences.join(' and ')}, unlike '${file.name}'. If that is meant, read '${plan.target}' with { missing: 'null' } from now on.`;
  job.warn('DOUBTFUL_INPUT', job.origin, message);
}

function namesIn({ columns, header, fields, schema }: Layout): readonly string[] | undefined {
  const named: Layout['fields'] = schema ? JSON.parse(schema).fields : fields;
  return header === false ? undefined : (columns ?? named?.map(({ name }) => name));
}
