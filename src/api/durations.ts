import { parseDuration } from '../calls/duration.js';
import { rule } from './arguments.js';

export { type Duration, parseDuration } from '../calls/duration.js';

const EXPECTED = "milliseconds, or a time such as '500ms', '10s' or '5m'";
export const DURATION = rule(EXPECTED, (value) => parseDuration(value) !== undefined);
export const POSITIVE_DURATION = rule(`${EXPECTED}, above 0`, (value) => Boolean(parseDuration(value)));
