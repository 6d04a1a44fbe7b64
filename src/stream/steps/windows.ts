import { check, rule } from '../../api/arguments.js';
import { type Duration, parseDuration } from '../../api/durations.js';
import { MillraceError } from '../../errors.js';

/** Each row goes into `size / step` windows, and each is a row of the result. */
const MAX_OVERLAP = 100_000;
/** A hundred million days, as far as a `Date` reaches. */
const MAX_LENGTH = 8.64e15;

/** What `tumbling`, `sliding` and `session` give. Lengths are milliseconds. */
export type Windows =
  | { readonly kind: 'tumbling' | 'sliding'; readonly size: number; readonly step: number }
  | { readonly kind: 'session'; readonly gap: number };

/** Each row of `window` has these, and then its aggregates. The window holds `start`, and not `end`. */
export interface WindowBounds<K> {
  key: K;
  start: Date;
  end: Date;
}

/** Text such as '1.1s' is not a whole number once it has been multiplied. */
function milliseconds(value: unknown): number {
  return Number(parseDuration(value)?.toPrecision(15));
}

const LENGTH = rule("whole milliseconds above 0, or a time such as '500ms', '10s' or '5m'", (value) => {
  const length = milliseconds(value);
  return Number.isInteger(length) && length > 0 && length <= MAX_LENGTH;
});

/**
 * Windows of one size, end to end, counted from 1970 in UTC.
 * @example clicks.window(tumbling('1m'), { views: agg.count() })
 */
export function tumbling(size: Duration): Windows {
  const length = milliseconds(check('The size', size, LENGTH, 'tumbling'));
  return { kind: 'tumbling', size: length, step: length };
}

/**
 * Windows of one size, one of which starts every `step`, so that a row is in several.
 * @example prices.window(sliding('1h', '5m'), { mean: agg.mean('price') })
 */
export function sliding(size: Duration, step: Duration): Windows {
  const length = milliseconds(check('The size', size, LENGTH, 'sliding'));
  const every = milliseconds(check('The step', step, LENGTH, 'sliding'));
  if (every > length) {
    const message = `The step of sliding, ${step}, is longer than its size, ${size}, so some rows would be in no window. Give the size first.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  if (length / every > MAX_OVERLAP) {
    const message = `sliding(${size}, ${step}) would put each row in more than ${MAX_OVERLAP} windows. Use a longer step.`;
    throw new MillraceError('LIMIT_EXCEEDED', message);
  }
  return { kind: 'sliding', size: length, step: every };
}

/**
 * A window for each burst of a key's rows. It ends `gap` after its last row.
 * @example clicks.keyBy((click) => click.user).window(session('30m'), { pages: agg.count() })
 */
export function session(gap: Duration): Windows {
  return { kind: 'session', gap: milliseconds(check('The gap', gap, LENGTH, 'session')) };
}

/** Makes them anew, so that nothing written by hand escapes the checks. */
export function checkWindows(given: Windows): Windows {
  const made = rule('made by tumbling, sliding or session', (value) =>
    ['tumbling', 'sliding', 'session'].includes((value as Windows)?.kind),
  );
  const windows = check('The windows', given, made);
  if (windows.kind === 'session') return session(windows.gap);
  return windows.kind === 'tumbling' ? tumbling(windows.size) : sliding(windows.size, windows.step);
}
