// Counts lines at either end of a file, whatever quotes they hold.

import type { TextFile } from '../text/text-file.js';
import type { TextWindow, WindowOptions } from '../text/text-window.js';

const LF = 10;
const CR = 13;
const TAIL_BYTES = 4096;

const isLineEnd = (byte: number): boolean => byte === LF || byte === CR;

/** How many lines end before `end`. */
export function countLines(bytes: Uint8Array, end: number): number {
  let lines = 0;
  for (let at = 0; at < end; at++) if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) lines++;
  return lines;
}

/** Where the last `lines` lines before `end` start, or 0 if there are no more. Empty lines at the very end do not count. */
export function footerStart(bytes: Uint8Array, end: number, lines: number): number {
  let at = end;
  while (at > 0 && isLineEnd(bytes[at - 1])) at--;
  for (let left = lines; at > 0; left--) {
    while (at > 0 && !isLineEnd(bytes[at - 1])) at--;
    if (left === 1 || at === 0) break;
    at -= bytes[at - 1] === LF && bytes[at - 2] === CR ? 2 : 1;
  }
  return at;
}

/** The same in a file that can be cut. It gives 0 for a footer that is too long, which the last split then refuses. */
export async function footerOffset(
  file: TextFile,
  size: number,
  lines: number,
  { limit }: WindowOptions,
): Promise<number> {
  for (let length = TAIL_BYTES; ; length *= 8) {
    const from = Math.max(0, size - length);
    const bytes = await file.source.read(from, size);
    const start = footerStart(bytes, bytes.length, lines);
    // The first byte may be the second half of a CRLF.
    if (start > 1 || from === 0) return from + start;
    if (length > limit) return 0;
  }
}

/** The start of a window's last line that is not empty. */
export function lastLine({ bytes, length }: Pick<TextWindow, 'bytes' | 'length'>): string {
  const start = footerStart(bytes, length, 1);
  return new TextDecoder().decode(bytes.subarray(start, Math.min(length, start + TAIL_BYTES))).trimEnd();
}
