import type { FileRef } from './bytes.js';

/** The records of `file` from the cut at `start` up to the cut at `end`. Each format moves a cut to a record's edge. */
export interface FileRange {
  readonly file: FileRef;
  readonly start: number;
  /** Undefined for the end of the file. */
  readonly end: number | undefined;
  /** Set on a whole gzipped file that would have been cut, and whose inflated bytes can be. */
  readonly gzipped?: true;
}

/** Whether a file can be read from the middle, or only once it is inflated. */
export type Cuttable = boolean | 'inflated';

const MAX_SPLIT_BYTES = 64 << 20;
const MIN_SPLIT_BYTES = 512 << 10;
/** Opening a file takes about as long as reading this much of it. */
const OPEN_COST_BYTES = 16 << 10;

interface Parallelism {
  /** The user's partition count, if any. */
  readonly partitions: number | undefined;
  /** How many tasks can run at once. */
  readonly parallelism: number;
  /** Gives each file that many partitions of its own. */
  partsOf?(file: FileRef): number;
}

/** The partition count for `bytes` of input: the user's, or else enough to keep all workers busy to the end. */
export function partitionCount(bytes: number, { partitions, parallelism }: Parallelism): number {
  if (partitions !== undefined) return partitions;
  const balanced = Math.min(parallelism, Math.ceil(bytes / MIN_SPLIT_BYTES));
  const count = Math.max(1, balanced, Math.ceil(bytes / MAX_SPLIT_BYTES));
  return count > parallelism ? Math.ceil(count / parallelism) * parallelism : count;
}

/**
 * Deals files out, in order, into partitions of about equal size: large ones are cut and small ones packed together.
 * `canCut` is asked only about files that a cut would fall in. A given partition count is met exactly unless no file
 * can be cut.
 */
export async function planRanges(
  files: readonly FileRef[],
  env: Parallelism,
  canCut: (file: FileRef) => Cuttable | Promise<Cuttable>,
): Promise<FileRange[][]> {
  if (env.partsOf) {
    const all: FileRange[][] = [];
    for (const file of files) {
      const partitions = env.partsOf(file);
      const own = await planRanges([file], { partitions, parallelism: 1 }, canCut);
      for (let at = 0; at < partitions; at++) all.push(own[at] ?? []);
    }
    return all;
  }
  const openCost = files.length > 1 ? OPEN_COST_BYTES : 0;
  const weigh = (file: FileRef) => (file.size ?? MAX_SPLIT_BYTES) + openCost;
  let left = files.reduce((sum, file) => sum + weigh(file), 0);
  const count = partitionCount(left, env);
  const smallestCut = env.partitions === undefined ? MIN_SPLIT_BYTES / 4 : 1;

  const splits: FileRange[][] = [];
  let split: FileRange[] = [];
  let room = left / count;
  let anyCut = false;
  const isLast = () => splits.length === count - 1;
  const close = () => {
    splits.push(split);
    split = [];
    room = left / (count - splits.length);
  };

  for (const [index, file] of files.entries()) {
    const size = file.size ?? 0;
    let start = 0;
    let cuttable: Cuttable | undefined;
    while (!isLast() && size - start - room >= smallestCut) {
      cuttable ??= file.seekable && (await canCut(file));
      if (cuttable !== true) break;
      anyCut = true;
      const end = start + Math.max(1, Math.round(room));
      if (end - start >= smallestCut || split.length === 0) {
        split.push({ file, start, end });
        left -= end - start;
        start = end;
      }
      close();
    }
    const weight = weigh(file) - start;
    if (!isLast() && split.length > 0 && weight > 2 * room) close();
    split.push({ file, start, end: undefined, ...(cuttable === 'inflated' && { gzipped: true }) });
    left -= weight;
    room -= weight;
    if (!isLast() && room <= 0 && index < files.length - 1) close();
  }
  splits.push(split);

  if (env.partitions === undefined || splits.length === count) return splits;
  const spread = unpack(splits, count);
  if (anyCut || (files[0]?.seekable && (await canCut(files[0])) === true))
    while (spread.length < count) spread.push([]);
  return spread;
}

/** Gives packed files partitions of their own, until there are `count`. */
function unpack(splits: readonly FileRange[][], count: number): FileRange[][] {
  let wanted = count - splits.length;
  return splits.flatMap((ranges) => {
    const taken = Math.max(0, Math.min(wanted, ranges.length - 1));
    wanted -= taken;
    return [...ranges.slice(0, taken).map((range) => [range]), ranges.slice(taken)];
  });
}
