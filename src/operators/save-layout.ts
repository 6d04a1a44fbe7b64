import type { Planner } from '../driver/planner.js';
import type { PartOutcome, PartRequest } from '../executor/save-partition.js';
import type { Writer } from '../formats/format.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';

/** The most partitions whose first rows the driver fetches. */
const MAX_SAMPLES = 64;

export interface Writing extends Pick<PartRequest, 'options' | 'tentative'> {
  readonly node: PlanNode;
  /** The transform that writes a partition of it. */
  readonly fn: Builtin;
  readonly writer: Writer;
  /** What else that partition's task must know. */
  fileOf(partition: number): Omit<PartRequest, 'options' | 'tentative' | 'marker' | 'settled'>;
  /** Nodes whose partitions have the same rows as the writer gets, perhaps in another order. */
  readonly samples?: readonly PlanNode[];
}

export interface Agreed<Written> {
  readonly layout: unknown;
  /** By partition. */
  readonly written: readonly (Written | undefined)[];
}

/**
 * Where columns or types come from the rows, each task writes by its own first rows. They nearly always agree, and then
 * every row was computed once. Otherwise the samples are pooled, and the parts that differ are written again.
 * A partition that has no rows may have written nothing. Without `samples` there is no second try, and then no result.
 */
export async function writeAgreeing<Written>(
  planner: Planner,
  { node, fn, writer, options, tentative, fileOf, samples }: Writing,
): Promise<Agreed<Written> | undefined> {
  const { job } = planner;
  const marker = crypto.getRandomValues(new Uint8Array(16));
  const given = writer.needsSample(options) ? undefined : { layout: writer.layout(options, [], marker) };
  const write = (settled: PartRequest['settled'], partitions?: number[]): Promise<PartOutcome<Written>[]> => {
    const param = (partition: number): PartRequest => ({ ...fileOf(partition), options, marker, settled, tentative });
    const root = withOrigin(job.origin, () => transform([node], fn, { param, sideEffects: true }));
    return planner.rows(root, { partitions, preliminary: partitions !== undefined });
  };

  const outcomes = await write(given);
  const filled = [...outcomes.keys()].filter((index) => outcomes[index].sampled > 0);
  const keys = outcomes.map(({ part, layout }, index) => (part ? JSON.stringify(layout) : `misfit ${index}`));
  const firsts = new Map<string, number>();
  for (const index of filled) if (!firsts.has(keys[index])) firsts.set(keys[index], index);
  const agreed = firsts.size === 1 && outcomes[filled[0]].part ? outcomes[filled[0]] : undefined;
  let layout = (given ?? agreed)?.layout;
  if (!samples && (given ? filled.length > 0 : !agreed)) return undefined;
  if (samples && !given && !agreed) {
    const partitions = [...firsts.values()].slice(0, MAX_SAMPLES);
    const rows = Math.max(0, ...partitions.map((index) => outcomes[index].sampled));
    const sample: unknown[][] = [];
    for (const source of rows > 0 ? samples : []) {
      const heads = withOrigin(job.origin, () => transform([source], builtin('limit', rows)));
      sample.push(await planner.rows(heads, { partitions, preliminary: true }));
    }
    const { lead = [] } = options as { lead?: readonly unknown[] };
    layout = writer.layout(options, [lead, ...sample, ...outcomes.map(({ telling = [] }) => telling)].flat(), marker);
    const key = JSON.stringify(layout);
    const stale = filled.filter((index) => keys[index] !== key);
    const rewritten = stale.length > 0 ? await write({ layout }, stale) : [];
    for (const [at, outcome] of rewritten.entries()) outcomes[stale[at]] = outcome;
  }
  for (const { counted } of outcomes) for (const args of counted) job.count(...args);
  return { layout, written: outcomes.map(({ part }) => part) };
}
