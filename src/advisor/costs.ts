// What a pass over a dataset costs, and what it would cost from a cache. All but the user's callbacks is worked out from
// counts of bytes, rows and fields, so a slow or busy machine changes no verdict.

import { dependencyOf } from '../driver/resolutions.js';
import { Builtin } from '../lineage/builtin.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import { type Need, neededFields } from '../schema/need.js';
import { sum } from './finding.js';
import { type FinishedJob, operationOf, parentsOf } from './finished-job.js';

/** In nanoseconds of one core, as are all costs here. bench/advice/reuse.mjs checks the verdicts that they lead to. */
interface FormatCost {
  readonly byte: number;
  /** For a value of a row that is cut down, and of one that is built whole. */
  readonly value: number;
  readonly whole: number;
}

const FORMATS: Readonly<Record<string, FormatCost>> = {
  csv: { byte: 1.5, value: 15, whole: 35 },
  json: { byte: 3, value: 40, whole: 100 },
  avro: { byte: 3, value: 30, whole: 60 },
  arrow: { byte: 0, value: 8, whole: 25 },
  xlsx: { byte: 60, value: 50, whole: 50 },
  object: { byte: 6, value: 25, whole: 25 },
  parquet: { byte: 0, value: 12, whole: 30 },
};
const PLAIN_TEXT: FormatCost = { byte: 0.4, value: 20, whole: 20 };
const GZIP = { ratio: 5, byte: 2 };
const DOWNLOADED_BYTE = 10;
/** A row that goes through a cheap callback, comes from the driver, or is saved. */
const ROW = 8;
const DECODED_ROW = 150;
const SAVED_ROW = 500;
/** For each of writing and reading. */
const SHUFFLED_RECORD = 150;
const CACHE = { fillRow: 40, fillValue: 30, fillByte: 1.5, readValue: 4, readByte: 0.3, wholeValue: 25 };
/** What a row is taken to be where nothing tells. */
const USUAL: RowSize = { values: 3, bytes: 24 };

/** These call the user's code for whole partitions, and are timed with the operators before them. */
const TIMED = /^(mapPartitions|mapBatches|mapGroups|generate|concurrently|pipe)$/;

interface RowSize {
  readonly values: number;
  readonly bytes: number;
}

/** One pass over a node, from the sources, shuffles and caches that its stage starts at. */
export interface Cost {
  readonly pass: number;
  /** What the pass would cost more if it had to build the files' rows whole, as it must to fill a cache. */
  readonly unbuilt: number;
  readonly rows: number;
  readonly size: RowSize;
}

/** The costs of one job. */
export class Costs {
  /** Of all its work. */
  total = 0;
  private readonly costs = new Map<PlanNode, Cost>();

  /** `timedBefore` has the least that earlier jobs have timed a node at. A busy machine only ever adds time. */
  constructor(
    private readonly job: FinishedJob,
    private readonly needOf: (node: PlanNode) => Need,
    private readonly timedBefore: WeakMap<PlanNode, number>,
  ) {
    for (const node of job.nodes) {
      const partitions = job.work[node.id]?.partitions;
      if (!partitions) continue;
      const cost = this.costOf(node);
      const above = sum(this.parentCosts(node), ({ pass }) => pass);
      this.costs.set(node, cost);
      this.total += ((cost.pass - above) * partitions) / (node.partitions as number);
    }
    this.total += SHUFFLED_RECORD * sum(job.stages, ({ info }) => info.shuffleWriteRecords);
  }

  /** For a node that the job computed. */
  of(node: PlanNode): Cost {
    return this.costs.get(node) as Cost;
  }

  /** Computing the node once more, whole, and keeping it. */
  filling(node: PlanNode): number {
    const { pass, unbuilt, rows, size } = this.of(node);
    return pass + unbuilt + rows * (CACHE.fillRow + size.values * CACHE.fillValue + size.bytes * CACHE.fillByte);
  }

  /** Reading what this job needed of it from a cache. */
  reading(node: PlanNode): number {
    const { rows, size } = this.of(node);
    const need = this.needOf(node);
    const values = neededValues(need, size.values);
    const value = (need === 'all' ? CACHE.wholeValue : CACHE.readValue) + (CACHE.readByte * size.bytes) / size.values;
    return rows * values * value;
  }

  private parentCosts(node: PlanNode): Cost[] {
    return parentsOf(node).flatMap((parent) => (this.job.kept.has(parent) ? [] : (this.costs.get(parent) ?? [])));
  }

  private costOf(node: PlanNode): Cost {
    const work = this.job.work[node.id] as NonNullable<FinishedJob['work'][number]>;
    const share = (node.partitions as number) / work.partitions;
    const rows = work.rows * share;
    if (node.input) return fileCost(node, rows, this.needOf(node));
    const parents = this.parentCosts(node);
    const operation = `${operationOf(node)}`;
    const records = sum(parentsOf(node), (side) => dependencyOf(side)?.stats?.records ?? 0);
    const entered = Math.max(work.entered * share, rows, parents[0]?.rows ?? 0);
    const callback =
      work.timedRows > 0 && valuesOf(node).some(mayBeSlow) ? (work.ms * work.entered) / work.timedRows : 0;
    const each = operation === 'feed' ? DECODED_ROW : operation === 'writePartition' ? SAVED_ROW : ROW;
    const own = entered * each + records * SHUFFLED_RECORD + (callback + work.waitMs) * share * 1e6;
    const counted = own + sum(parents, ({ pass }) => pass);
    const pass = TIMED.test(operation) ? counted + this.timed(node) : counted;
    // A map makes rows of its own, as a rule from a few fields.
    const same = /^(filter|concat|sample\w+|limit)$/.test(operation) && parents.length > 0;
    const unbuilt = same ? sum(parents, (parent) => parent.unbuilt) : 0;
    return { pass, unbuilt, rows, size: same ? parents[0].size : USUAL };
  }

  /** By its median task, less the time of its parents. */
  private timed(node: PlanNode): number {
    const parents = parentsOf(node);
    const times = this.job.stages
      .flatMap(({ tasks }) => tasks.filter(({ nodes }) => nodes[node.id]?.partitions > 0))
      .map(
        ({ nodes }) => (nodes[node.id].ms - sum(parents, ({ id }) => nodes[id]?.ms ?? 0)) / nodes[node.id].partitions,
      )
      .sort((a, b) => a - b);
    const now = Math.max(0, times[(times.length - 1) >> 1]) * (node.partitions as number) * 1e6;
    const least = Math.min(now, this.timedBefore.get(node) ?? now);
    this.timedBefore.set(node, least);
    return least;
  }
}

/** A callback that neither calls, loops nor spreads is quick, whatever the clock says. */
function mayBeSlow(value: unknown): boolean {
  if (value instanceof Builtin) return value.args.some(mayBeSlow);
  if (typeof value !== 'function') return false;
  const body = `${value}`.replace(/^[^{]*?(=>|\{)/, '');
  return /[\w$)\]]\s*\(|\?\.\(|\.\.\.|\bnew\b|\[native code\]/.test(body);
}

function fileCost(node: PlanNode, rows: number, need: Need): Cost {
  const { format, files } = node.input as NonNullable<PlanNode['input']>;
  const { byte, value, whole } = FORMATS[format] ?? PLAIN_TEXT;
  let [scan, bytes] = [0, 0];
  for (const { name, size = (rows * USUAL.bytes) / files.length } of files) {
    const gzipped = /\.gz\b/i.test(name);
    const text = gzipped ? size * GZIP.ratio : size;
    scan +=
      text * (byte + (gzipped ? GZIP.byte : 0)) + (byte > 0 && /^https?:/i.test(name) ? size * DOWNLOADED_BYTE : 0);
    bytes += text;
  }
  const rowBytes = bytes / Math.max(1, rows);
  const values = node.fields?.()?.size || (format in FORMATS ? Math.max(1, rowBytes / 16) : 1);
  const building = rows * neededValues(need, values) * (neededFields(need) ? value : whole);
  // Numbers and names take far fewer bytes in columns than as text.
  const size = { values, bytes: format in FORMATS ? rowBytes / 2 : rowBytes };
  return { pass: scan + building, unbuilt: Math.max(0, rows * values * whole - building), rows, size };
}

function neededValues(need: Need, values: number): number {
  return Math.min(values, neededFields(need)?.size ?? values);
}
