// Where windows start and end, in milliseconds.

/** Windows of `size` start at each multiple of `step`. */
export interface Grid {
  readonly size: number;
  readonly step: number;
}

/** The start of the last window that holds `time`. */
export function lastStart({ step }: Grid, time: number): number {
  // Adding 0 turns -0 into 0.
  return Math.floor(time / step) * step + 0;
}

/** The start of the first window that ends after `time`. */
export function firstStart(grid: Grid, time: number): number {
  return lastStart(grid, time - grid.size) + grid.step;
}

/** Time is cut into panes wherever a window starts or ends, so all of a pane is in the same windows. */
export function paneStart(grid: Grid, time: number): number {
  return Math.max(lastStart(grid, time), firstStart(grid, time) + grid.size - grid.step);
}

export function paneEnd(grid: Grid, time: number): number {
  return Math.min(lastStart(grid, time) + grid.step, firstStart(grid, time) + grid.size);
}
