import type { Scanner } from '../format.js';
import type { BadRows } from './bad-rows.js';
import type { TextWindow } from './text-window.js';
import type { WindowCursor } from './window-cursor.js';

/** After this long the task gets its turn to see a cancellation. */
const SLIDE_MS = 5;

/**
 * Scans on into the next windows while their bytes are at hand. Going through the task's async generators for every
 * window would make them hot, and optimising them takes V8 longer than they ever run.
 */
export class SlidingScanner implements Scanner<unknown> {
  readonly #until = Date.now() + SLIDE_MS;

  constructor(
    private readonly rows: WindowCursor & Scanner<unknown>,
    private readonly window: TextWindow,
    private readonly bad: BadRows,
  ) {
    bad.cursor = rows;
  }

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const { rows, window } = this;
    for (;;) {
      const stop = rows.scan(emit);
      if (stop !== undefined || this.bad.failed || Date.now() > this.#until || !window.slide(rows.at)) return stop;
      rows.show(window);
    }
  }
}
