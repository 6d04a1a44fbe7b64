import type { Planner } from '../driver/planner.js';
import { MillraceError } from '../errors.js';
import type { PartRequest } from '../executor/save-partition.js';
import { type WrittenPart, writePart } from '../executor/write-part.js';
import type { Writer } from '../formats/format.js';
import { loadFormat } from '../formats/registry.js';
import { beginSave, type PendingSave, type SaveTotals } from '../io/commit.js';
import type { Compressor } from '../io/compression/compressor.js';
import type { OpenStaged, StagingAddress } from '../io/outputs.js';
import { compressed } from '../io/stage-file.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import { driverFormatEnv } from './format-env.js';
import { compareColumns, type Written } from './save-columns.js';
import { type Existing, existingData } from './save-existing.js';
import { type Agreed, writeAgreeing } from './save-layout.js';
import { writePartitioned } from './save-partitioned.js';
import { checkPlan, mergeOf, partNames, type SavePlan } from './save-plan.js';
import { storedFields } from './stored-fields.js';

export interface SaveResult extends SaveTotals {
  /** Input rows that `onError: 'skip'` left out during this save. */
  readonly skippedRows: number;
  /** Cells that `saveAsCsv` kept from running as formulas. 0 for other formats. */
  readonly escapedCells: number;
}

/** What a save has opened. */
interface Opened {
  readonly writer: Writer;
  readonly compressor: Compressor | undefined;
  readonly open: OpenStaged;
  readonly save: PendingSave;
  readonly existing: Existing;
}

export async function runSave(planner: Planner, node: PlanNode, plan: SavePlan): Promise<SaveResult> {
  const { engine, job } = planner;
  checkPlan(plan);
  // A backend's own committer takes plain lines into a directory of its own.
  const isPlain = !plan.partitionBy?.length && !plan.compression && !mergeOf(plan);
  const scheme = /^(?!file:|s3:|https?:)[a-z][a-z\d+.-]+:(?=\/\/)/i.exec(String(plan.target))?.[0];
  if (scheme && engine.backend.files && !isPlain) {
    const message = `partitionBy, append and compression do not work at ${scheme} URLs. Save to a path that every node can see, or to an s3:// URL.`;
    throw new MillraceError('UNSUPPORTED', message);
  }
  const files = isPlain ? engine.backend.files : undefined;
  const request = { ...plan, overwrite: plan.overwrite === true };
  const own = await files?.save(job, request, (staging) => stagingStep(planner, node, plan, staging));
  const totals = own ?? (await writeAndCommit(planner, node, plan));
  const { skippedRows, escapedCells } = job.info.counters;
  return { ...totals, skippedRows: skippedRows?.count ?? 0, escapedCells: escapedCells?.count ?? 0 };
}

/** The target is touched only after every task has succeeded. */
async function writeAndCommit(planner: Planner, node: PlanNode, plan: SavePlan): Promise<SaveTotals> {
  const { engine, job } = planner;
  const ended = new AbortController();
  job.onEnd((reason) => ended.abort(reason));
  const [format, outputs, compressor] = await Promise.all([
    loadFormat(plan.format),
    engine.platform.outputs(),
    plan.compression && (loadFormat(plan.compression) as Promise<unknown> as Promise<Compressor>),
  ]);
  const writer = format.writer as Writer;
  const modes = { overwrite: plan.overwrite === true, merge: mergeOf(plan) };
  const save = await beginSave({ ...plan, ...modes, tempDir: engine.settings.tempDir, signal: ended.signal }, outputs);
  try {
    const write = async (): Promise<Written> => {
      const existing = await existingData(engine.platform, plan, save);
      const stored = await storedFields(planner, node, writer);
      const told = stored ? { ...plan, options: { ...(plan.options as object), stored } } : plan;
      const written = plan.partitionBy?.length
        ? await writePartitioned(planner, node, told, { writer, save, existing })
        : await writeParts(planner, node, told, { writer, compressor, open: outputs.open, save, existing });
      await compareColumns(planner, plan, existing.files, written);
      return written;
    };
    const { layout, parts, columns } = await job.race(write());
    planner.raiseWarnings();
    const fragments = parts.map(({ id, summary }) => ({ summary, bytes: () => save.read(id) }));
    const { count } = driverFormatEnv(engine, job);
    const totals = await save.commit(
      parts,
      // As one stream, since a browser's own gunzip stops after the first of several.
      (file) => compressed(file, compressor, (sink) => writer.assemble(fragments, sink, layout, count)),
      columns,
    );
    await save.close();
    return totals;
  } catch (error) {
    // No task may still be writing when the staging area is removed.
    job.end(error);
    await engine.backend.endJob(job);
    await save.close({ error });
    throw error;
  }
}

/** For a backend that commits files itself. It takes only formats that need no layout. */
function stagingStep(planner: Planner, node: PlanNode, { format, options }: SavePlan, staging: StagingAddress) {
  const settled = { layout: undefined };
  const request: PartRequest = {
    staging,
    fragment: false,
    options,
    marker: new Uint8Array(0),
    settled,
    tentative: false,
  };
  const traits = { param: () => request, sideEffects: true };
  return planner.prepare(
    withOrigin(planner.job.origin, () => transform([node], builtin('writePartition', format), traits)),
  );
}

/** A part or a fragment for each partition, and at least one. An append leaves out those that have no rows. */
async function writeParts(planner: Planner, node: PlanNode, plan: SavePlan, to: Opened): Promise<Written> {
  const { job } = planner;
  const { writer, save, existing } = to;
  const count = Math.max(1, await planner.partitions(node));
  const names = partNames(plan, count, existing.nextPart, save.saveId);
  const fileOf = (partition: number) =>
    save.fragments
      ? { staging: save.staging, fragment: true }
      : { staging: save.staging, fragment: false, name: names[partition], compression: plan.compression };
  const { layout, written } = (await writeAgreeing<WrittenPart>(planner, {
    node,
    fn: builtin('writePartition', plan.format),
    writer,
    options: plan.options,
    fileOf,
    tentative: count > 1,
    samples: [node],
  })) as Agreed<WrittenPart>;

  const parts: WrittenPart[] = [];
  const env = driverFormatEnv(planner.engine, job);
  const compressor = save.fragments ? undefined : to.compressor;
  for (let index = 0; index < count; index++) {
    job.check();
    const isLastChance = index === count - 1 && parts.length === 0 && existing.isEmpty;
    if (plan.append && !written[index]?.rows && !isLastChance) continue;
    const empty = () =>
      writePart((async function* () {})(), { ...fileOf(index), layout, compressor }, writer, to.open, env);
    parts.push(written[index] ?? (await empty()));
  }
  return { layout, parts };
}
