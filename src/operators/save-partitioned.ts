// A save with `partitionBy`. Rows are shuffled by the file that they go to, so that a directory gets one file however many
// tasks have rows for it, and the sort that brings a file's rows together keeps their order and spills as any other.
// A large input first tries to do without the shuffle, which pays where there are few directories.

import { estimate } from '../driver/estimate.js';
import type { Planner } from '../driver/planner.js';
import { MillraceError } from '../errors.js';
import type { WrittenPart } from '../executor/write-part.js';
import type { Writer } from '../formats/format.js';
import { type Routing, SEEN, seenCounter } from '../formats/hive/routing.js';
import type { PartitionColumn } from '../io/bytes.js';
import type { PendingSave } from '../io/commit.js';
import { EMPTY } from '../io/hive-names.js';
import { isS3 } from '../io/s3/routing.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import { HashPartitioner } from '../lineage/partitioners.js';
import type { Job } from '../scheduler/job.js';
import { postOrder } from '../scheduler/step.js';
import { element } from './elements.js';
import { columnsOf, type Written } from './save-columns.js';
import { type Existing, mismatch } from './save-existing.js';
import { type Agreed, writeAgreeing } from './save-layout.js';
import { partNames, type SavePlan } from './save-plan.js';
import { partitionBy, sortWithin } from './shuffles.js';

/** A directory gets a file for each stretch of this much input, so that one task never has to write most of a large job. */
const INPUT_BYTES_A_FILE = 1 << 30;
/** With fewer, a few large directories would often fall to one task. */
const TASKS_A_WORKER = 4;
/** With less in a partition, a file for each task and directory would be small. */
const MIN_DIRECT_BYTES = 2 << 20;
const MAX_OPEN_FILES = 16;
/** About the least that a writer holds, and an upload. */
const OPEN_FILE_BYTES = 3 << 20;
const OPEN_UPLOAD_BYTES = 12 << 20;
const TYPES = ['string', 'number', 'bigint', 'boolean', 'date'] as const;

interface WriterOptions {
  readonly columns?: readonly string[];
  readonly schema?: object;
  readonly stored?: readonly { readonly name: string }[];
  readonly avroSchema?: unknown;
}

export async function writePartitioned(
  planner: Planner,
  node: PlanNode,
  plan: SavePlan,
  { writer, save, existing }: { writer: Writer; save: Pick<PendingSave, 'staging' | 'saveId'>; existing: Existing },
): Promise<Written> {
  const { job, engine } = planner;
  const columns = plan.partitionBy as readonly string[];
  // Some tools, such as Polars, keep these columns in the files too, and one table must have one layout.
  const theirs = await columnsOf(planner, plan, existing.files.at(-1));
  const dropped = droppedFields(plan).filter((name) => !theirs.includes(name));
  const options = without(plan.options as WriterOptions, dropped);
  const inputs = await planner.partitions(node);
  const { bytes } = estimate(node);
  const file = { staging: save.staging, fragment: false, compression: plan.compression, spellings: existing.spellings };
  const common = { fn: builtin('writeDirectories', plan.format), writer, options, tentative: true };
  /** Consecutive partitions share a file in each directory, of which there are `count`. */
  const routing = (count: number) => {
    const names = partNames(plan, count, existing.nextPart, save.saveId);
    return (at: number): Routing => ({ columns, dropped, part: names[Math.floor((at * count) / inputs)] });
  };

  const direct = async () => {
    const fileBytes = isS3(plan.target) ? OPEN_UPLOAD_BYTES : OPEN_FILE_BYTES;
    const files = Math.min(MAX_OPEN_FILES, Math.floor(engine.settings.limits.operator / fileBytes));
    if (files < 2 || !(bytes / inputs >= MIN_DIRECT_BYTES && bytes < Infinity) || !canRepeat(node, planner))
      return undefined;
    const routingOf = routing(inputs);
    const fileOf = (at: number) => ({ ...file, fanOut: { ...routingOf(at), files } });
    return writeAgreeing<WrittenPart[]>(planner, { ...common, node, fileOf });
  };
  const shuffled = () =>
    withOrigin(job.origin, () => {
      const stretches = bytes === Infinity ? 1 : Math.max(1, Math.min(inputs, Math.floor(bytes / INPUT_BYTES_A_FILE)));
      const partitioner = new HashPartitioner(Math.max(inputs, TASKS_A_WORKER * engine.settings.parallelism));
      const routed = transform([node], builtin('routeToFiles'), { param: routing(stretches), shrinks: false });
      const moved = partitionBy(routed, partitioner);
      const sorted = sortWithin(moved, partitioner, { descending: false, compare: undefined });
      // The first rows in the order of the input show the fields of every directory, where the first sorted rows do not.
      const samples = [moved, sorted].map((pairs) => element(pairs, 'map', builtin('valueOfPair')));
      return writeAgreeing<WrittenPart[]>(planner, { ...common, node: sorted, fileOf: () => file, samples });
    });

  let seen: Set<string>;
  let agreed: Agreed<WrittenPart[]>;
  try {
    agreed = ((await direct()) ?? (await shuffled())) as typeof agreed;
  } finally {
    seen = takeSeen(job);
  }
  const { layout, written } = agreed;
  const parts = written.flatMap((each) => each ?? []);
  parts.sort((a, b) => ((a.name as string) < (b.name as string) ? -1 : 1));
  if (parts.length > 0 && dropped.length > 0 && !seen.has(seenCounter('other', 'field'))) {
    const message =
      'partitionBy names every field of the rows, which leaves nothing for the files. Add a field, or name fewer.';
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  for (const { name = '' } of plan.overwrite === 'partitions' ? parts : []) {
    const directory = name.slice(0, name.lastIndexOf('/') + 1);
    const twin = existing.twins.get(directory);
    if (twin)
      throw mismatch(plan, `'${directory}' and '${twin}' are one partition. Move the files of one into the other.`);
  }
  const types = columns.flatMap((name, at) => settleColumn(name, at, { job, plan, existing, seen, parts }));
  return { layout, parts, columns: types };
}

/** Whether nobody could tell if the rows were computed a second time. Bad rows would be counted twice. */
function canRepeat(root: PlanNode, { plan }: Planner): boolean {
  const above = (node: PlanNode) => (plan.stands(node) ? [] : plan.inputsOf(node));
  const isStrict = ({ input }: PlanNode) => (input?.options as { onError?: string } | undefined)?.onError !== 'skip';
  return postOrder(root, above).every(
    (node) => plan.stands(node) || (plan.optimiser?.isStateless(node, plan) && isStrict(node)),
  );
}

/** The readers of text and object files make no fields of directories, so those files keep them. */
export function droppedFields({ format, partitionBy = [], options }: SavePlan): readonly string[] {
  if (format === 'text' || format === 'object') return [];
  const { avroSchema } = options as WriterOptions;
  let fields: readonly { readonly name?: string }[] = [];
  try {
    fields = [...(typeof avroSchema === 'string' ? JSON.parse(avroSchema) : avroSchema).fields];
  } catch {
    // There is no such schema, or the writer will say what is wrong with it.
  }
  return partitionBy.filter((name) => !fields.some((field) => field?.name === name));
}

function without({ columns, schema, stored, ...rest }: WriterOptions, dropped: readonly string[]): WriterOptions {
  const isKept = (name: string) => !dropped.includes(name);
  if (columns && !columns.some(isKept)) {
    throw new MillraceError(
      'INVALID_ARGUMENT',
      '`columns` must name a field that partitionBy does not, for the files.',
    );
  }
  return {
    ...rest,
    ...(columns && { columns: columns.filter(isKept) }),
    ...(schema && { schema: Object.fromEntries(Object.entries(schema).filter(([name]) => isKept(name))) }),
    ...(stored && { stored: stored.filter(({ name }) => isKept(name)) }),
  };
}

/** They are no counters of the user's. */
function takeSeen({ info: { counters } }: Job): Set<string> {
  const seen = new Set(Object.keys(counters).filter((name) => name.startsWith(SEEN)));
  for (const name of seen) delete counters[name];
  return seen;
}

/** What `_SUCCESS` is to say of a column. Nothing, if that would change how another tool's directories are read. */
function settleColumn(
  name: string,
  at: number,
  from: { job: Job; plan: SavePlan; existing: Existing; seen: ReadonlySet<string>; parts: readonly WrittenPart[] },
): PartitionColumn[] {
  const { job, plan, existing, seen } = from;
  const [type, other] = TYPES.filter((each) => seen.has(seenCounter(at, each)));
  if (other) {
    const message = `The field "${name}" of partitionBy holds a ${type} in one row and a ${other} in another, and a column has one type. Convert the values.`;
    throw new MillraceError('BAD_INPUT', message);
  }
  if (from.parts.length > 0 && !type && !seen.has(seenCounter(at, 'null'))) {
    const message = `partitionBy names "${name}", which no row has. Check its spelling, or give it the value null.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  if (seen.has(seenCounter(at, 'empty')) && from.parts.some((part) => part.name?.includes(`=${EMPTY}/`))) {
    const message = `The empty string in "${name}" is saved under ${name}=${EMPTY}, since Spark refuses a directory with no value. Millrace reads it as '', and other tools as '${EMPTY}'. Map it to null or a word to avoid that.`;
    job.warn('CHANGED_VALUES', job.origin, message);
  }
  const old = existing.types.get(name) ?? 'null';
  if (!type || old === 'null' || old === type) return [{ name, type: type ?? old }];
  // A string is spelt as it is. The number 1 would get a directory of its own beside `01`, and replace nothing.
  const isNumeric = (each: string) => each === 'number' || each === 'bigint';
  if (!existing.isDeclared && (type === 'string' || (isNumeric(type) && isNumeric(old)))) return [];
  throw mismatch(plan, `its directories have a ${old} for "${name}", and the new rows a ${type}. Convert the values.`);
}
