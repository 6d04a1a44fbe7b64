import type { BadLines } from '../../calls/bad-lines.js';
import type { ErrorCode } from '../../errors.js';
import type { FormatEnv } from '../format.js';
import type { Place } from './text-file.js';
import type { TextWindow } from './text-window.js';

/** Why a row or value cannot be read. Returned, not thrown, since a job may skip millions. */
export class Problem {
  constructor(
    readonly text: string,
    readonly code: ErrorCode = 'BAD_INPUT',
    /** Only plainly bad rows are skipped: where the file is ambiguous, good rows would go too. */
    readonly skippable = code === 'BAD_INPUT',
  ) {}
}

/** A value as a message shows it. */
export function quoted(value: string): string {
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
}

/** Finding a line number reads the file up to it, which is too much to spend on an example far into a large file. */
const NUMBERED_EXAMPLE_BYTES = 128 << 20;

export interface RowCounting extends Pick<FormatEnv, 'count'> {
  /** Set if the job has its example of a skipped row already, which spares finding the line of another. */
  readonly hasExample?: boolean;
}

/** Applies `onError` to the rows of one window. Scanners cannot wait for a line number, so errors are raised later. */
export class BadRows {
  /** Whether a row has failed the task, so that scanning must stop. */
  failed = false;
  /** What scans the window. It is at the end of a bad row when that is added. */
  cursor: { readonly at: number } | undefined;
  readonly #window: TextWindow;
  readonly #skip: boolean;
  readonly #letters: BadLines | undefined;
  #first: { place: Place; problem: Problem } | undefined;
  #skipped = 0;

  constructor(window: TextWindow, onError: 'fail' | 'skip' | undefined) {
    this.#window = window;
    this.#skip = onError === 'skip';
    this.#letters = window.file.badInput?.follow(window);
  }

  add(offset: number, problem: Problem, rows = 1): void {
    this.failed = !(this.#skip && problem.skippable);
    if (!this.failed && this.#letters) {
      this.#letters.add(offset, this.cursor?.at ?? this.#window.length, problem.text);
      return;
    }
    if (!this.failed) this.#skipped += rows;
    if (this.failed || !this.#first) this.#first = { place: this.#window.place(offset), problem };
  }

  async throwIfFailed(): Promise<void> {
    if (this.#letters) await this.#letters.flush();
    if (!this.failed || !this.#first) return;
    const { place, problem } = this.#first;
    const remedy = problem.skippable ? " To leave out such rows, pass { onError: 'skip' }." : '';
    throw await this.#window.file.errorAt(place, problem.code, problem.text + remedy);
  }

  async report(env: RowCounting): Promise<void> {
    if (this.#letters) await this.#letters.flush();
    if (this.failed || !this.#first) return;
    if (env.hasExample) return env.count('skippedRows', this.#skipped);
    const { file } = this.#window;
    const { place, problem } = this.#first;
    const byte = place.start + place.offset;
    const where = byte <= NUMBERED_EXAMPLE_BYTES ? `line ${await file.lineAt(place)}` : `near byte ${byte}`;
    env.count('skippedRows', this.#skipped, `${file.name}, ${where}: ${problem.text}`);
  }
}

/** A problem whose text has a better remedy than skipping. It is skipped for those who ask, but its message does not suggest that. */
export function explained(text: string, onError: 'fail' | 'skip' = 'fail'): Problem {
  return new Problem(text, 'BAD_INPUT', onError !== 'fail');
}
