// Event times do not travel in rows. A fused loop finishes one row before it starts the next, even across promises, so
// the time of the row in hand is kept in a cell beside the loop. Callbacks, and the optimiser, then see plain rows.
// Where rows leave a loop, a move puts their times into them, and another takes them out again.

export type Move =
  /** `[time, row]` to `row`. */
  | 'take'
  /** The same for what the user's `time` gave, which it checks and reports. */
  | 'read'
  /** Gives every row the time of its batch, and reports their number. */
  | 'arrive'
  /** `row` to `[time, row]`. */
  | 'give'
  /** A row that is no array to `[null, row]`, and back. */
  | 'key'
  | 'unkey'
  /** Before and after an operator that makes several calls at once, and gives one result for each row, in order. */
  | 'enqueue'
  | 'dequeue'
  /** `[key, value]` to `[key, [time, value]]`, and a join's row with that on one side to a plain one. */
  | 'intoJoin'
  | 'fromLeft'
  | 'fromRight';

/** The param of `read` and `arrive`. */
export interface Watch {
  /** The accumulator that takes the `Seen`. */
  readonly to: number;
  /** When the batch was cut. */
  readonly clock: number;
  /** Times after this do not count as the latest. */
  readonly limit: number;
  /** How many rows in turn come from one partition of the source. By default all do. */
  readonly runs: readonly number[] | undefined;
}

/** What one partition of a batch held. */
export interface Seen {
  readonly partition: number;
  readonly rows: number;
  /** By run. -Infinity where there is none. */
  readonly latest: readonly number[];
  /** Infinity if there is none. */
  readonly earliest: number;
  /** One of the times past the limit. */
  readonly future: number | undefined;
}
