// Some of Node's sources give their rows whether or not anyone listens, and a job starts to read only once its worker
// is up. These are known by their shape, as this file also runs in browsers.

import { MillraceError } from '../errors.js';

interface Emitter extends AsyncIterable<unknown> {
  on(event: string, listener: () => void): unknown;
  listenerCount(event: string): number;
  readonly read?: unknown;
  readonly question?: unknown;
  readonly closed?: boolean;
  readonly fd?: number;
  readonly readableFlowing?: boolean | null;
  readonly readableEnded?: boolean;
  readonly readableDidRead?: boolean;
}

export interface HeldSource {
  /** What to read in its place. */
  readonly rows: unknown;
  /** A warning, if rows have gone by already. */
  readonly missed?: string;
}

const REMEDY = 'Hand it over as soon as it is made, with no await between, or pass a function that makes it.';

/** Makes a source keep, from now on, its rows and its error for a reader that comes later. */
export function holdSource(source: unknown): HeldSource {
  const emitter = Object(source) as Emitter;
  if (typeof emitter.on !== 'function' || !emitter[Symbol.asyncIterator]) return { rows: source };
  if (emitter.read) {
    if (emitter.readableEnded && emitter.readableDidRead) return { rows: ENDED };
    // The stream keeps its error, and its iterator throws it.
    emitter.on('error', () => {});
    // This stops the flow. A child process's pipes would begin to flow when it exits.
    if (emitter.readableFlowing || ('connecting' in emitter && emitter.fd !== 0)) emitter.on('readable', () => {});
    return { rows: source };
  }
  const unheard = emitter.question !== undefined && emitter.listenerCount('line') === 0;
  if (unheard && emitter.closed) return { rows: ENDED };
  const iterator = emitter[Symbol.asyncIterator]();
  const destroy = () => (emitter as { destroy?(): void }).destroy?.();
  const missed =
    unheard && hasSplitLines(emitter) ? `readline gave lines before they were wanted. ${REMEDY}` : undefined;
  return { rows: { [Symbol.asyncIterator]: () => iterator, destroy }, missed };
}

/** readline has no public way to tell. */
function hasSplitLines(lines: object): boolean {
  const rest = Object.getOwnPropertySymbols(lines).find(({ description }) => description === '_line_buffer');
  return rest !== undefined && typeof Reflect.get(lines, rest) === 'string';
}

const ENDED = {
  [Symbol.asyncIterator](): never {
    throw new MillraceError('SOURCE_SPENT', `The source had ended before it was read. ${REMEDY}`);
  },
};
