import type { Planner } from '../driver/planner.js';
import { type PartOutcome, type PartRequest, savePartition } from '../executor/save-partition.js';
import type { WrittenPart } from '../executor/write-part.js';
import type { Writer } from '../formats/format.js';
import { type FormatName, loadFormat } from '../formats/registry.js';
import { beginSave, type SaveRequest, type SaveTotals } from '../io/commit.js';
import type { Outputs, StagingAddress } from '../io/outputs.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import { driverFormatEnv } from './files.js';

/** The most partitions whose first rows the driver fetches. */
const MAX_SAMPLES = 64;

export interface SavePlan extends Pick<SaveRequest, 'target' | 'extension' | 'singleFile'> {
  readonly overwrite?: boolean | 'partitions';
  readonly append?: boolean;
  readonly partitionBy?: readonly string[];
  readonly compression?: 'gzip' | 'zstd';
  readonly format: FormatName;
  /** For the format's writer. */
  readonly options: unknown;
}

export interface SaveResult extends SaveTotals {
  /** Input rows that `onError: 'skip'` left out during this save. */
  readonly skippedRows: number;
  /** Cells that `saveAsCsv` kept from running as formulas. 0 for other formats. */
  readonly escapedCells: number;
}

export async function runSave(planner: Planner, node: PlanNode, plan: SavePlan): Promise<SaveResult> {
  const { engine, job } = planner;
  const own = await engine.backend.files?.save(job, { ...plan, overwrite: plan.overwrite === true }, (staging) =>
    stagingStep(planner, node, plan, staging),
  );
  const totals = own ?? (await writeAndCommit(planner, node, plan));
  const { skippedRows, escapedCells } = job.info.counters;
  return { ...totals, skippedRows: skippedRows?.count ?? 0, escapedCells: escapedCells?.count ?? 0 };
}

/** The target is touched only after every task has succeeded. */
async function writeAndCommit(planner: Planner, node: PlanNode, plan: SavePlan): Promise<SaveTotals> {
  const { engine, job } = planner;
  const ended = new AbortController();
  job.onEnd((reason) => ended.abort(reason));
  const [format, outputs] = await Promise.all([loadFormat(plan.format), engine.platform.outputs()]);
  const writer = format.writer as Writer;
  const save = await beginSave(
    { ...plan, overwrite: plan.overwrite === true, tempDir: engine.settings.tempDir, signal: ended.signal },
    outputs,
  );
  try {
    const to = { writer, outputs, staging: save.staging, fragment: save.fragments };
    const { layout, parts } = await job.race(writeParts(planner, node, plan, to));
    planner.raiseWarnings();
    const fragments = parts.map(({ id, summary }) => ({ summary, bytes: () => save.read(id) }));
    const { count } = driverFormatEnv(engine, job);
    const totals = await save.commit(parts, (sink) => writer.assemble(fragments, sink, layout, count));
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

/**
 * Where columns or types come from the rows, each task writes by its own first rows. They nearly always agree, and then
 * every row was computed once. Otherwise the samples are pooled, and the parts that differ are written again.
 */
async function writeParts(
  planner: Planner,
  node: PlanNode,
  { format, options }: SavePlan,
  to: { writer: Writer; outputs: Outputs; staging: StagingAddress; fragment: boolean },
): Promise<{ layout: unknown; parts: WrittenPart[] }> {
  const { job } = planner;
  const { writer, outputs, staging, fragment } = to;
  const marker = crypto.getRandomValues(new Uint8Array(16));
  const given = writer.needsSample(options) ? undefined : { layout: writer.layout(options, [], marker) };
  const tentative = (await planner.partitions(node)) > 1;
  const request = (settled: PartRequest['settled']) => ({ staging, fragment, options, marker, settled, tentative });
  const write = (settled: PartRequest['settled'], partitions?: number[]): Promise<PartOutcome[]> => {
    const traits = { param: () => request(settled), sideEffects: true };
    const root = withOrigin(job.origin, () => transform([node], builtin('writePartition', format), traits));
    return planner.rows(root, { partitions, preliminary: partitions !== undefined });
  };

  const outcomes = await write(given);
  const filled = [...outcomes.keys()].filter((index) => outcomes[index].sampled > 0);
  const keys = outcomes.map(({ part, layout }, index) => (part ? JSON.stringify(layout) : `misfit ${index}`));
  const firsts = new Map<string, number>();
  for (const index of filled) if (!firsts.has(keys[index])) firsts.set(keys[index], index);
  const agreed = firsts.size === 1 && outcomes[filled[0]].part ? outcomes[filled[0]] : undefined;
  let layout = (given ?? agreed)?.layout;
  if (!given && !agreed) {
    const partitions = [...firsts.values()].slice(0, MAX_SAMPLES);
    const rows = Math.max(0, ...partitions.map((index) => outcomes[index].sampled));
    const heads = withOrigin(job.origin, () => transform([node], builtin('limit', rows)));
    const sample = rows > 0 ? await planner.rows(heads, { partitions, preliminary: true }) : [];
    layout = writer.layout(options, sample, marker);
    const key = JSON.stringify(layout);
    const stale = filled.filter((index) => keys[index] !== key);
    const rewritten = stale.length > 0 ? await write({ layout }, stale) : [];
    for (const [at, outcome] of rewritten.entries()) outcomes[stale[at]] = outcome;
  }

  const parts: WrittenPart[] = [];
  const env = driverFormatEnv(planner.engine, job);
  const empty = () => savePartition((async function* () {})(), request({ layout }), writer, outputs.open, env);
  for (let index = 0; index < Math.max(1, outcomes.length); index++) {
    job.check();
    const { part, counted } = outcomes[index]?.part ? outcomes[index] : await empty();
    parts.push(part as WrittenPart);
    for (const args of counted) job.count(...args);
  }
  return { layout, parts };
}
