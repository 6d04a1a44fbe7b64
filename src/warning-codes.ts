/** The stable reasons for which an answer may be wrong. docs/errors.md explains each. */
export type WarningCode =
  | 'SKIPPED_ROWS'
  | 'TITLE_LINES'
  | 'UNHANDLED_ERROR'
  | 'MISSED_ROWS'
  | 'LOST_MUTATION'
  | 'STALE_VARIABLE'
  | 'ARRAY_HABIT'
  | 'MISSED_SETUP'
  | 'MISSED_VARIABLE'
  | 'PRIVATE_FIELDS'
  | 'COMPUTED_TWICE'
  | 'DOUBTFUL_INPUT'
  | 'UNTYPED_COLUMN'
  | 'CHANGED_VALUES'
  | 'LATE_ROWS'
  | 'FUTURE_TIME'
  | 'IDLE_SOURCE'
  | 'TYPE_MISMATCH';

/** Starts the name of a counter that stands for a warning, and goes on with its code, a space and its subject. */
export const WARNING_COUNTER = 'warning ';

/**
 * Raises a warning as the job ends, from a task or from the driver. It travels as a counter, so a failed attempt says
 * nothing. Of those with one code and `subject`, such as a column's name, the job tells the first. A job that may never
 * end tells sooner: see driver/early-warnings.ts.
 */
export function warnThrough(
  env: { count(counter: string, amount: number, example?: string): void },
  code: WarningCode,
  subject: string,
  message: string,
): void {
  env.count(`${WARNING_COUNTER}${code} ${subject}`, 1, message);
}
