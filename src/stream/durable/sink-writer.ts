// What a `fileSink` does in one run of a query. journal.ts decides when.

import type { Engine } from '../../driver/engine.js';
import { MillraceError } from '../../errors.js';
import type { FileRef, PartitionColumn } from '../../io/bytes.js';
import type { Appender, SinkOwner } from '../../io/lasting.js';
import type { FinishedFile } from '../../io/outputs.js';
import { writeFailure } from '../../io/write-failure.js';
import type { PlanNode } from '../../lineage/node.js';
import { stageBatch } from '../../operators/save-batch.js';
import { compareColumns, fieldsOfFile } from '../../operators/save-columns.js';
import { type Existing, existingData } from '../../operators/save-existing.js';
import { droppedFields } from '../../operators/save-partitioned.js';
import type { SavePlan } from '../../operators/save-plan.js';
import type { Field } from '../../schema/stored-type.js';
import type { FileSink } from './file-sink.js';
import { type Location, placesFor } from './places.js';

/** What a checkpoint keeps of its sink. */
export interface Output {
  /** As it was given. */
  readonly target: string;
  /** The number in the names of the next batch's files. */
  readonly series: number;
  readonly fields?: readonly Field[];
  /** The files of the last commit, until their publishing is durable. */
  readonly pending?: {
    readonly run: number;
    readonly files: readonly FinishedFile[];
    /** They have been published, so if they are gone now, somebody has taken them. */
    readonly isPublished?: boolean;
  };
}

const SERIES_DIGITS = 10;
const PART_NAME = /(?:^|[/\\])part-(\d{10})-\d+-([\da-f]{12})-\d+[^/\\]*$/;

export class SinkWriter {
  /** As it will be once the batch under way is committed. */
  output: Output;
  private existing!: Existing;
  /** An old file whose columns the first rows are still to be compared with. */
  private unchecked: readonly FileRef[] = [];

  private constructor(
    private readonly engine: Engine,
    private readonly sink: FileSink,
    private readonly owner: SinkOwner,
    private readonly appender: Appender,
  ) {
    this.output = { target: String(sink.plan.target), series: 0 };
  }

  static async open(engine: Engine, sink: FileSink, owner: SinkOwner): Promise<SinkWriter> {
    const { format } = sink.plan;
    const target = sink.plan.target as Location;
    const appender = await saving(sink.plan, (await placesFor(engine, target)).append(target, format, owner));
    return new SinkWriter(engine, sink, owner, appender);
  }

  /** The one look at what the target has. All that `saved` names has been published. */
  async survey(saved: Output | undefined): Promise<void> {
    const { engine, appender, owner } = this;
    const { plan, origin } = this.sink;
    const { target } = this.output;
    const existing = await existingData(engine.platform, plan, appender);
    let series = saved?.series ?? 0;
    for (const { name } of existing.files) {
      const [, number = -1, id] = PART_NAME.exec(name) ?? [];
      if (id === owner.id && Number(number) >= (saved?.series ?? 0)) throw outputAhead(target, name);
      series = Math.max(series, Number(number) + 1);
    }
    const last = existing.files.at(-1);
    // The first line of a CSV file may be a row, so it says nothing that new rows must follow.
    const found = async () =>
      last && plan.format !== 'csv'
        ? engine.run({ origin }, (planner) => fieldsOfFile(planner, plan, last))
        : undefined;
    const fields = (saved?.target === target && saved.fields) || (await found());
    this.unchecked = fields || (plan.options as { header?: boolean }).header === false ? [] : existing.files.slice(-1);
    const dropped = droppedFields(plan);
    this.output = { target, series, fields: fields?.filter(({ name }) => !dropped.includes(name)) };
    // Its list is of no further use, and each batch would read a file of it.
    this.existing = { ...existing, files: [] };
  }

  /** Gives the number of rows. */
  async stage(node: PlanNode, signal: AbortSignal | undefined): Promise<number> {
    const { appender, existing, output, owner } = this;
    const plan = { ...this.sink.plan, series: `${String(output.series).padStart(SERIES_DIGITS, '0')}-` };
    const save = { staging: appender.address, saveId: `${owner.id}-${owner.run}` };
    const written = await this.engine.run({ root: node, signal, origin: this.sink.origin }, async (planner) => {
      const staged = await stageBatch(planner, node, plan, { save, existing, fields: output.fields });
      await compareColumns(planner, plan, this.unchecked, staged);
      return staged;
    });
    const { parts, fields, columns = [] } = written;
    if (parts.length === 0) return 0;
    this.unchecked = [];
    const staged = parts.map(({ id, name, bytes, receipt }) => ({ id, name: name as string, bytes, receipt }));
    const files = await saving(plan, appender.prepare(staged, columns));
    this.output = { ...output, series: output.series + 1, fields, pending: { run: owner.run, files } };
    this.declare(columns);
    return parts.reduce((sum, { rows }) => sum + rows, 0);
  }

  /** Makes the staged files durable, and those that have been published. */
  sync(): Promise<void> {
    return saving(this.sink.plan, this.appender.sync(this.output.pending?.files ?? []));
  }

  /** Gives the names of those that are neither staged nor in the target. */
  async publish({ files, run }: NonNullable<Output['pending']>): Promise<string[]> {
    const lost = await saving(this.sink.plan, this.appender.publish(files, run));
    this.output = { ...this.output, pending: undefined };
    return lost;
  }

  /** What it cannot remove is found by the next sweep. */
  sweep(isLast: boolean): Promise<void> {
    return this.appender.sweep(isLast).catch(() => {});
  }

  private declare(columns: readonly PartitionColumn[]): void {
    if (columns.length === 0) return;
    const types = new Map([...this.existing.types, ...columns.map(({ name, type }) => [name, type] as const)]);
    this.existing = { ...this.existing, types, isDeclared: true };
  }
}

function saving<T>({ target }: SavePlan, step: Promise<T>): Promise<T> {
  return step.catch((error) => Promise.reject(writeFailure(`'${target}'`, error)));
}

function outputAhead(target: string, file: string): MillraceError {
  const found = `'${target}' has '${file}', which this query wrote later than its checkpoint knows of, so rows would be saved twice.`;
  const remedy =
    'If the checkpoint was restored from a copy, restore the target to the same moment, or name a new target.';
  return new MillraceError('CHECKPOINT_MISMATCH', `${found} ${remedy}`, { target });
}
