// A dataset of files whose rows get fields from their paths. Its partitions follow from the sizes of the files alone, so
// they are the same for every job, and a file is first opened by a job whose filters may want its rows.

import type { JobPlan, PassPlan } from '../driver/job-plan.js';
import type { Skipping } from '../driver/skipping.js';
import { MillraceError } from '../errors.js';
import type { PlanEnv, Reader } from '../formats/format.js';
import { type Judging, neverHolds, passes, whereTest } from '../formats/hive/conditions.js';
import { needWithout, type PathSplit } from '../formats/hive/reading.js';
import type { FileRef } from '../io/bytes.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, type Planning, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import type { Demands } from '../lineage/regions.js';
import { filtersOn } from '../optimiser/source-filters.js';
import { fieldNeed } from '../schema/need.js';
import type { ValueType } from '../schema/row-schema.js';
import { commonFields, type Field } from '../schema/stored-type.js';
import { isRecord } from '../schema/stored-values.js';
import { warnThrough } from '../warning-codes.js';
import { dealFiles } from './deal-files.js';
import type { RecordFileOptions } from './file-options.js';
import { nameTaken, type PathColumn } from './path-columns.js';
import { type Batch, refineSplits } from './refine-splits.js';

/** The options of readers that bear on columns. */
interface ReaderOptions {
  readonly columns?: readonly string[];
  readonly schema?: object;
  readonly where?: Readonly<Record<string, unknown>>;
  readonly infer?: boolean;
  readonly missing?: unknown;
}

export interface PathSource {
  readonly format: string;
  readonly reader: Reader;
  readonly files: readonly FileRef[];
  readonly options: ReaderOptions;
  readonly given: RecordFileOptions;
  envOf(planning: Planning): PlanEnv;
}

/** How many empty files may come before one that shows its columns. */
const MAX_PROBES = 16;
/** Where only the rows tell their fields, some may lack one. */
const PROBED_ROWS = 1000;
/** A filter often leaves few directories, and those should still keep several workers busy. */
const PARTITIONS_A_WORKER = 4;

export class PathTable implements Skipping {
  /** Set by whoever makes the node. */
  node!: PlanNode;
  partitions: readonly (readonly (readonly [file: number, part: number])[])[] = [];
  /** The files that `where` leaves. */
  kept: readonly number[];
  private partCounts = new Map<FileRef, number>();
  /** Set once a file has shown its own columns. That file is planned with every batch, and so settles CSV's names. */
  private first: { readonly file: number; readonly fields: readonly string[] } | undefined;
  private readonly batches: Batch[] = [];
  private readonly planned = new Map<number, { readonly batch: Batch; readonly at: number }>();
  /** For each job and each of its filters, by file. */
  private rejected = new WeakMap<JobPlan, Map<unknown, ReadonlySet<number>>>();

  private columns: readonly PathColumn[];
  /** Those that only some paths have, and that nobody asked for. The rows are as they would be without them. */
  private readonly uneven: readonly PathColumn[];

  constructor(
    private readonly source: PathSource,
    found: readonly PathColumn[],
  ) {
    const { columns = [], schema, where } = source.options;
    const named = [...columns, ...Object.keys({ ...schema, ...where })];
    this.uneven = found.filter(({ name, lackedBy }) => lackedBy && !source.given.hive && !named.includes(name));
    this.columns = found.filter((column) => !this.uneven.includes(column));
    this.kept = [...source.files.keys()];
  }

  async open(planning: Planning): Promise<void> {
    const { files, options, format, given, envOf } = this.source;
    if (this.columns.some(({ name }) => Object.hasOwn(options.where ?? {}, name))) {
      // Until a file is seen, a condition may be meant for a column of its own, of another type.
      await this.probe(attempt(() => this.passingWhere()) ?? [], planning);
      this.kept = this.passingWhere();
    }
    const env = envOf(planning);
    const isTable = this.columns.some(({ name }) => name !== given.fileColumn);
    const parallelism = env.parallelism * (isTable ? PARTITIONS_A_WORKER : 1);
    const dealt = dealFiles(
      this.kept.map((file) => files[file]),
      format,
      { ...env, parallelism },
    );
    this.partCounts = dealt.partCounts;
    this.partitions = dealt.partitions.map((parts) => parts.map(([at, part]) => [this.kept[at], part] as const));
    // With these, the rows of one file depend on what the others hold.
    if (options.infer || options.missing) await this.plan(this.kept, planning);
  }

  async refine(planning: Planning): Promise<void> {
    for (const batch of [...this.batches]) await refineSplits(this.source.reader, batch, this.envOf(planning));
  }

  prepare({ optimised }: PassPlan, plan: JobPlan, planning: Planning): Promise<void> | undefined {
    const all = optimised && [
      optimised.result,
      ...optimised.kept.values(),
      ...Array.from(optimised.shuffled.values(), ({ demands }) => demands),
    ];
    const regions = all?.filter((region) => region.has(this.node)) ?? [undefined];
    const unjudged = regions
      .flatMap((region) => this.filters(region, plan))
      .find((fn) => !this.rejected.get(plan)?.has(fn));
    if (unjudged) return this.judge(unjudged, plan, planning);
    const wanted = [...new Set(regions.flatMap((region) => this.wanted(region, plan)))].sort((a, b) => a - b);
    if (regions.length > 0 && !this.first) return this.probe(wanted, planning);
    const lacking = wanted.filter((file) => !this.planned.has(file));
    if (lacking.length > 0) return this.plan(lacking, planning);
    for (const region of regions) this.warn(region, planning);
    return undefined;
  }

  params(region: Demands | undefined, plan: JobPlan): (partition: number) => PathSplit {
    const wanted = new Set(this.wanted(region, plan));
    const columns = this.shown();
    const { given } = this.source;
    const order = this.order();
    const about = {
      fields: columns.map(({ name, type, isCertain }) => ({ name, type, yields: !isCertain && !order })),
      order,
      askedBy: given.fileColumn !== undefined ? 'fileColumn' : given.hive ? 'hive' : undefined,
    };
    return this.partsOf(wanted, columns, about);
  }

  fields(): ReadonlyMap<string, ValueType> | undefined {
    const order = this.order();
    const types = new Map(this.ownFields());
    for (const { name, type } of this.shown()) types.set(name, type === 'null' ? 'unknown' : type);
    return order && new Map(order.map((name) => [name, types.get(name) ?? 'unknown']));
  }

  stored(): readonly Field[] | undefined {
    const each = this.batches.map(({ splits }) => this.source.reader.stored?.(splits));
    if (each.length === 0 || each.includes(undefined)) return undefined;
    const own = new Map((each as Field[][]).reduce(commonFields).map((field) => [field.name, field]));
    for (const { name, type } of this.shown())
      own.set(name, { name, type: { kind: type === 'null' ? 'unknown' : type } });
    return (this.order() ?? [...own.keys()]).flatMap((name) => own.get(name) ?? []);
  }

  /** Apart from `params`, so that a step which outlives its job does not hold on to it. */
  private partsOf(wanted: ReadonlySet<number>, columns: readonly PathColumn[], about: Omit<PathSplit, 'parts'>) {
    return (partition: number): PathSplit => {
      const parts = this.partitions[partition].flatMap(([file, part]) => {
        if (!wanted.has(file)) return [];
        const { batch, at } = this.planned.get(file) as { batch: Batch; at: number };
        return { split: batch.splits[at + part], values: columns.map(({ values }) => values[file]) };
      });
      return { ...about, parts };
    };
  }

  /** The columns that rows get. */
  private shown(): PathColumn[] {
    const { options, given } = this.source;
    return this.columns.filter(({ name }) => name === given.fileColumn || (options.columns?.includes(name) ?? true));
  }

  private ownFields(): ReadonlyMap<string, ValueType> | undefined {
    const [first, ...others] = this.batches.map(({ splits }) => this.source.reader.fields?.(splits));
    const key = JSON.stringify([...(first ?? [])]);
    return others.every((other) => other && JSON.stringify([...other]) === key) ? first : undefined;
  }

  private order(): string[] | undefined {
    const own = this.source.options.columns ?? this.ownFields()?.keys();
    return own && [...new Set([...own, ...this.shown().map(({ name }) => name)])];
  }

  private passingWhere(): number[] {
    const { where = {} } = this.source.options;
    return this.columns
      .filter(({ name }) => Object.hasOwn(where, name))
      .reduce((files, { name, type, values }) => {
        const test = whereTest(name, type, where[name]);
        return files.filter((file) => test(values[file]));
      }, this.kept as number[]);
  }

  private filters(region: Demands | undefined, plan: JobPlan): unknown[] {
    const names = this.shown().map(({ name }) => name);
    return region && this.kept.length > 1 ? filtersOn(this.node, names, region, plan) : [];
  }

  private comparisons(region: Demands | undefined) {
    const comparisons = region?.get(this.node)?.comparisons ?? [];
    return this.shown().flatMap((column) =>
      comparisons.filter(({ field }) => field === column.name).map((comparison) => ({ column, comparison })),
    );
  }

  /** The files that may have rows which a region's filters keep. */
  private wanted(region: Demands | undefined, plan: JobPlan): number[] {
    const comparisons = this.comparisons(region);
    const rejected = this.filters(region, plan).map((fn) => this.rejected.get(plan)?.get(fn));
    return this.kept.filter(
      (file) =>
        comparisons.every(({ column, comparison }) => passes(column.values[file], comparison)) &&
        !rejected.some((files) => files?.has(file)),
    );
  }

  /** A worker calls the filter, since only it has the callback as it was when the action started. */
  private async judge(fn: unknown, plan: JobPlan, planning: Planning): Promise<void> {
    const columns = this.shown();
    const param: Judging = {
      names: columns.map(({ name }) => name),
      values: this.kept.map((file) => columns.map(({ values }) => values[file])),
    };
    const traits = { count: () => 1, param: () => param };
    const node = withOrigin(this.node.origin, () => transform([], builtin('judgePaths', fn as () => unknown), traits));
    const { rejected } = this;
    const verdicts = await planning.rows<boolean>(node, { preliminary: true });
    const files = new Set(this.kept.filter((_, at) => verdicts[at]));
    rejected.set(plan, (rejected.get(plan) ?? new Map()).set(fn, files));
  }

  /** Learns the files' own columns from one of `likely`. A column of theirs keeps its values, as it always has. */
  private async probe(likely: readonly number[], planning: Planning): Promise<void> {
    const { files, given } = this.source;
    const candidates = (likely.length > 0 ? likely : this.kept).slice(0, MAX_PROBES);
    let first = { file: candidates[0], fields: [] as readonly string[] };
    let hasRecords = true;
    for (const file of candidates) {
      // A file that cannot be read is refused when it is planned, if it ever is.
      const fields = await this.fieldsIn(files[file], planning).catch(() => undefined);
      hasRecords = fields !== 'other';
      if (!fields) continue;
      first = { file, fields: hasRecords ? (fields as string[]) : [] };
      break;
    }
    if (this.first) return;
    const stands = ({ name, isCertain }: PathColumn) => isCertain || (hasRecords && !first.fields.includes(name));
    const columns = this.columns.filter(stands);
    if (first.fields.includes(given.fileColumn as string)) throw nameTaken(given.fileColumn as string);
    for (const { misfit } of columns) if (misfit) throw misfit;
    // What a filter said holds no longer if it read a column that turns out to be the files' own.
    if (columns.length < this.columns.length) this.rejected = new WeakMap();
    this.columns = columns;
    this.first = first;
  }

  /** Undefined if it has no rows to tell by, and 'other' if its rows are no objects. */
  private async fieldsIn(file: FileRef, planning: Planning): Promise<readonly string[] | 'other' | undefined> {
    const { reader } = this.source;
    const { columns: _, where: __, infer: ___, ...rest } = this.readerOptions();
    const env: PlanEnv = { ...this.source.envOf(planning), partitions: 1, need: 'none', count() {} };
    const splits = await reader.plan([file], rest, env);
    const fields = reader.fields?.(splits);
    if (fields?.size) return [...fields.keys()];
    for await (const chunk of reader.read(splits[0], env)) {
      const rows = 'scan' in chunk ? [] : chunk.slice(0, PROBED_ROWS);
      if ('scan' in chunk) chunk.scan((row) => rows.push(row) === PROBED_ROWS || undefined);
      if (rows.length === 0) continue;
      return isRecord(rows[0]) ? [...new Set(rows.filter(isRecord).flatMap(Object.keys))] : 'other';
    }
    return undefined;
  }

  /** The user's, less what is about the columns of paths. */
  private readerOptions(): ReaderOptions {
    const { options } = this.source;
    const isOwn = (name: string) => !this.columns.some((column) => column.name === name);
    const own = (record: object) => Object.fromEntries(Object.entries(record).filter(([name]) => isOwn(name)));
    const columns = options.columns?.filter(isOwn);
    // A reader needs a column to count rows by.
    const any = this.first?.fields.length ? this.first.fields.slice(0, 1) : undefined;
    return {
      ...options,
      ...(columns && { columns: columns.length > 0 ? columns : any }),
      ...(options.schema && { schema: own(options.schema) }),
      ...(options.where && { where: own(options.where) }),
    };
  }

  private envOf(planning: Planning): PlanEnv {
    const env = this.source.envOf(planning);
    return { ...env, need: needWithout(env.need, new Set(this.columns.map(({ name }) => name))) };
  }

  private async plan(lacking: readonly number[], planning: Planning): Promise<void> {
    if (!this.first) await this.probe(lacking, planning);
    if (lacking.length === 0) return;
    const { reader, files, format } = this.source;
    const leader = this.first?.file as number;
    const indexes = this.partCounts.has(files[leader]) ? [...new Set([leader, ...lacking])] : lacking;
    const partsOf = (file: FileRef) => this.partCounts.get(file) as number;
    const listed = indexes.map((file) => files[file]);
    const env = { ...this.envOf(planning), partsOf };
    const batch = { splits: await reader.plan(listed, this.readerOptions(), env) };
    if (batch.splits.length !== listed.reduce((sum, file) => sum + partsOf(file), 0)) {
      throw new MillraceError(
        'UNSUPPORTED',
        `These ${format} files cannot get fields from their paths. Pass { hive: false }.`,
      );
    }
    this.batches.push(batch);
    let at = 0;
    for (const file of indexes) {
      if (!this.planned.has(file)) this.planned.set(file, { batch, at });
      at += partsOf(files[file]);
    }
  }

  private warn(region: Demands | undefined, planning: Planning): void {
    const env = this.source.envOf(planning);
    for (const { column, comparison } of this.comparisons(region)) {
      const { name, type } = column;
      if (!neverHolds(type, comparison)) continue;
      const { value } = comparison;
      const message = `A filter compares "${name}" with the ${typeof value} ${typeof value === 'string' ? `'${value}'` : value}, but its directories give a ${type}, so no row can pass. Pass { hive: { ${name}: '${typeof value}' } } to read it as that.`;
      warnThrough(env, 'TYPE_MISMATCH', name, message);
    }
    const need = region?.get(this.node)?.need ?? 'all';
    for (const { name, lackedBy } of this.source.options.columns ? [] : this.uneven) {
      if (fieldNeed(need, name) === 'none' || this.first?.fields.includes(name)) continue;
      const message = `The rows have no field "${name}", since '${lackedBy}' is in no directory such as ${name}=…, as other files are. Pass { hive: true } to have it, with null for such files, or { hive: false } if it is not wanted.`;
      warnThrough(env, 'DOUBTFUL_INPUT', `hive ${name}`, message);
    }
  }
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
