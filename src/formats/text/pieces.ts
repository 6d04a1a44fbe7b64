import type { FileRef } from '../../io/bytes.js';
import { GzipPiece, PIECE_SLACK_BYTES } from '../../io/compression/gzip-piece.js';
import type { Bookmark } from '../../io/compression/inflater.js';
import type { FileRange } from '../../io/splits.js';
import type { FormatEnv } from '../format.js';
import { type DecodingOptions, withInflated } from './text-file.js';

/** What the splits of all text formats have. */
export interface TextSplit {
  readonly ranges: readonly FileRange[];
  readonly options: DecodingOptions;
}

/** Where a piece of a split begins: at one of its ranges, or if that is gzipped, at an offset in the inflated bytes. */
export interface PieceStart {
  readonly range: number;
  readonly offset: number;
  readonly bookmarks: readonly Bookmark[];
}

/** A split and an environment that any text format's reader takes as they are. */
export interface Piece {
  readonly split: TextSplit;
  readonly env: FormatEnv;
  /** Undefined after the last. */
  readonly next: PieceStart | undefined;
  close(): Promise<void>;
}

/** Longer pieces leave workers idle at the start and the end, and shorter ones make more tasks and combine less. */
const MAX_PIECE_BYTES = 16 << 20;
const SMALL_PIECE_BYTES = 1 << 20;
/** However small the budget. */
const MIN_PIECE_BYTES = 128 << 10;
/** How far before a cut a CSV reader looks for a record's start, unless `maxRecordBytes` says otherwise. */
const REACH_BYTES = 2 << 20;

/**
 * One piece of a split: a stretch of a gzipped file, which is inflated by the time that this resolves, or else all the
 * ranges up to such a file. Pieces depend only on the files and `env.memory`, so a recomputed one is the same.
 */
export async function openPiece(
  split: TextSplit,
  start: PieceStart | undefined,
  env: FormatEnv,
  allocate: (bytes: number) => Promise<Uint8Array>,
): Promise<Piece> {
  const { ranges } = split;
  const { range, offset, bookmarks } = start ?? { range: 0, offset: 0, bookmarks: [] };
  const startOf = (index: number) => (index in ranges ? { range: index, offset: 0, bookmarks: [] } : undefined);
  const { file, gzipped } = ranges[range];
  if (!gzipped) {
    const stop = ranges.findIndex((each, index) => index > range && each.gzipped);
    const plain = ranges.slice(range, stop < 0 ? undefined : stop);
    return { split: { ...split, ranges: plain }, env, next: startOf(stop), async close() {} };
  }

  const room = Math.floor(Math.max(MIN_PIECE_BYTES, Math.min(MAX_PIECE_BYTES, env.memory / 2)));
  // Text packs about five to one, so a smaller file still gets about ten pieces.
  const size = Math.min(room, Math.max(SMALL_PIECE_BYTES, Math.ceil((file.size ?? Infinity) / 2)));
  const buffer = await allocate(room + PIECE_SLACK_BYTES);
  const packed = await env.open(file);
  try {
    const content = new GzipPiece(packed, file.name, bookmarks);
    const reach = (split.options.maxRecordBytes ?? REACH_BYTES) + 4;
    const following = await content.hold(offset + size, reach, buffer);
    const inflated: FileRef = { ...file, size: undefined };
    return {
      split: { ...split, ranges: [{ file: inflated, start: offset, end: following && offset + size }] },
      env: withInflated(env, content),
      next: following ? { range, offset: offset + size, bookmarks: following } : startOf(range + 1),
      close: () => packed.close(),
    };
  } catch (error) {
    await packed.close();
    throw error;
  }
}
