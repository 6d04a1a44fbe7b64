import { releaseBuffers } from '../storage/buffer-release.js';
import type { ByteRange, ByteSource } from './bytes.js';

const AT_ONCE = 32;
const MAX_PIECE = 4 * 2 ** 20;
const MAX_AHEAD = 32 * 2 ** 20;
/** Fetching this much that nobody wants costs less than another request. */
const SMALL_GAP = 32 * 1024;
/** A wider gap is fetched too, while it adds no more than this share to a request. */
const GAP_SHARE = 1 / 4;
/** A footer is rarely more than this share of its file. */
const TAIL_SHARE = 1 / 1000;
const MAX_TAIL = 2 ** 20;

/** What one request fetches. */
interface Piece {
  readonly start: number;
  end: number;
  readonly group: number;
  /** How far into its range it starts, from 0 to 1. */
  readonly depth: number;
  /** Bytes of it that are expected, and have not been read. */
  unread: number;
  /** How many reads are waiting to copy from it. */
  readers: number;
  bytes?: Promise<Uint8Array>;
}

/** For a source where each read waits for a round trip: fetches in parallel what a reader says to `expect`. */
export function fetchingAhead(size: number, source: ByteSource): ByteSource {
  /** In the order in which they will be wanted. Those that are used up are taken out. */
  let pieces: Piece[] = [];
  let room = 0;
  let fetching = 0;
  let tail: Uint8Array | undefined;

  function fetch(piece: Piece): Promise<Uint8Array> {
    if (piece.bytes) return piece.bytes;
    room -= piece.end - piece.start;
    fetching++;
    piece.bytes = source.read(piece.start, piece.end);
    // A failure is told to whoever reads the piece, and nothing more is started for it.
    piece.bytes.finally(() => fetching--).then(fetchMore, () => {});
    return piece.bytes;
  }

  function fetchMore(): void {
    for (const piece of pieces) {
      if (piece.bytes) continue;
      if (fetching >= AT_ONCE || room < piece.end - piece.start) return;
      void fetch(piece);
    }
  }

  function dropUpTo(group: number): void {
    pieces = pieces.filter((piece) => {
      if (piece.readers > 0 || (piece.group >= group && piece.unread > 0)) return true;
      if (piece.bytes) room += piece.end - piece.start;
      piece.bytes?.then(
        (bytes) => releaseBuffers([bytes]),
        () => {},
      );
      return false;
    });
    fetchMore();
  }

  /** A file's index is at its end, and its length is known only once the end has been read. */
  async function readNearEnd(start: number): Promise<Uint8Array> {
    const from = Math.min(start, size - Math.floor(Math.min(MAX_TAIL, size * TAIL_SHARE)));
    if (from === start && !tail) return source.read(start, size);
    if (!tail || size - tail.length > start) tail = await source.read(from, size);
    return tail.slice(start - size);
  }

  /** The pieces that hold all of a range between them, in order. */
  function covering(start: number, end: number): Piece[] | undefined {
    const found: Piece[] = [];
    for (let at = start; at < end; at = found[found.length - 1].end) {
      const piece = pieces.find((each) => each.start <= at && at < each.end);
      if (!piece) return undefined;
      found.push(piece);
    }
    return found;
  }

  return {
    expect(groups, memory) {
      const ahead = Math.min(memory, MAX_AHEAD);
      dropUpTo(Infinity);
      room = ahead;
      pieces = groups.flatMap((ranges, group) => {
        const largest = Math.max(SMALL_GAP, Math.min(MAX_PIECE, Math.floor(ahead / (ranges.length + 1))));
        return piecesOf(ranges, group, largest);
      });
      fetchMore();
    },
    async read(start, end, into) {
      const found = start < end ? covering(start, end) : undefined;
      if (!found) return start < size && end >= size && !into ? readNearEnd(start) : source.read(start, end, into);
      for (const piece of found) piece.readers++;
      const fetched = await Promise.all(found.map(fetch));
      const bytes = into?.subarray(0, end - start) ?? new Uint8Array(end - start);
      for (const [index, piece] of found.entries()) {
        const from = Math.max(start, piece.start);
        const part = fetched[index].subarray(from - piece.start, end - piece.start);
        bytes.set(part, from - start);
        piece.unread -= part.length;
        piece.readers--;
      }
      dropUpTo(found[0].group);
      return bytes;
    },
    stream: (start) => source.stream(start),
    close() {
      pieces = [];
      return source.close();
    },
  };
}

/** Joins ranges that nearly touch, and cuts long ones. A group's ranges are read side by side, so their starts come first. */
function piecesOf(ranges: readonly ByteRange[], group: number, largest: number): Piece[] {
  const pieces: Piece[] = [];
  for (const range of [...ranges].sort((a, b) => a.start - b.start)) {
    for (let start = range.start; start < range.end; start += largest) {
      const end = Math.min(range.end, start + largest);
      const last = pieces.at(-1);
      const joins =
        last?.depth === 0 &&
        start >= last.start &&
        end - last.start <= largest &&
        (start - last.end <= SMALL_GAP || end - last.start <= (last.unread + end - start) * (1 + GAP_SHARE));
      if (joins) Object.assign(last, { end: Math.max(end, last.end), unread: last.unread + end - start });
      else
        pieces.push({
          start,
          end,
          group,
          depth: (start - range.start) / (range.end - range.start),
          readers: 0,
          unread: end - start,
        });
    }
  }
  return pieces.sort((a, b) => a.depth - b.depth);
}
