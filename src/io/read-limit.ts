import { Refusal } from './damage.js';

// A compressed page or block can only be unpacked whole, so a tiny budget would refuse ordinary files.
const FLOOR = 32 * 2 ** 20;

/** Bytes that a reader may hold in pages or blocks. */
export function readLimit({ memory }: { readonly memory: number }): number {
  return Math.max(memory, FLOOR);
}

export function overLimit(what: string, limit: number, remedy: string): Refusal {
  const megabytes = Math.floor(limit / 2 ** 20);
  // No `memory` gives one task more than this.
  const advice =
    megabytes < 512 ? `Raise \`memory\`, or ${remedy}` : `That is the most with any \`memory\`, so ${remedy}`;
  return new Refusal(
    'LIMIT_EXCEEDED',
    `${what} would take more than the ${megabytes} MB that one task may use for reading. ${advice}.`,
  );
}
