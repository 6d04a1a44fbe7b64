import type { PlanEnv } from '../formats/format.js';
import type { FileRef } from '../io/bytes.js';
import { partitionCount } from '../io/splits.js';

/** Opening a file takes about as long as reading this much of it. */
const OPEN_COST_BYTES = 16 << 10;
const UNKNOWN_BYTES = 64 << 20;
/** About how many times as many rows as text a byte of these holds. */
const DENSITY: Readonly<Record<string, number>> = { parquet: 3, avro: 2 };

/**
 * Deals files out, in order, into partitions of about equal size, without opening any. A large file has several parts,
 * and its reader will say where those are cut. A partition lists parts, each by the index of its file and its own.
 */
export function dealFiles(files: readonly FileRef[], format: string, env: Pick<PlanEnv, 'partitions' | 'parallelism'>) {
  const weights = files.map(({ size }) => (size ?? UNKNOWN_BYTES) * (DENSITY[format] ?? 1) + OPEN_COST_BYTES);
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const count = partitionCount(total, env);
  const partitions = Array.from({ length: count }, (): [file: number, part: number][] => []);
  const partCounts = new Map<FileRef, number>();
  let before = 0;
  for (const [at, file] of files.entries()) {
    const parts = file.seekable ? Math.max(1, Math.ceil((weights[at] * count) / total - 0.25)) : 1;
    partCounts.set(file, parts);
    for (let part = 0; part < parts; part++) {
      const middle = before + (weights[at] * (part + 0.5)) / parts;
      partitions[Math.min(count - 1, Math.floor((middle * count) / total))].push([at, part]);
    }
    before += weights[at];
  }
  const isExact = env.partitions !== undefined || files.length === 0;
  return { partCounts, partitions: isExact ? partitions : partitions.filter((parts) => parts.length > 0) };
}
