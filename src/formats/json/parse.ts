import { Problem, quoted } from '../text/bad-rows.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const LONG_INTEGER = /(?:^|[\s:,[])-?\d{16,}(?:$|[\s,\]}])/;
const LONG_DIGITS = 16;

/** The value of `text`, or a `Problem`. With `exact`, an integer that a number would round is a bigint. */
export function parseJson(text: string, exact: boolean): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    return new Problem(`${quoted(text.trim())} is not valid JSON: ${(error as Error).message}.`);
  }
  if (!exact || !LONG_INTEGER.test(text)) return value;
  // Parsed again with those integers in quotes: where the first result has a number and this a string, it was one.
  const quote = (token: string) => (/^-?\d+$/.test(token) && !Number.isSafeInteger(+token) ? `"${token}"` : token);
  return withBigints(value, JSON.parse(text.replace(STRING_OR_NUMBER, quote)));
}

function withBigints(value: unknown, spelled: unknown): unknown {
  if (typeof value === 'number' && typeof spelled === 'string') return BigInt(spelled);
  if (typeof value === 'object' && value !== null) {
    const fields = value as Record<string, unknown>;
    for (const key of Object.keys(fields)) fields[key] = withBigints(fields[key], (spelled as typeof fields)[key]);
  }
  return value;
}

/** Whether the bytes from `start` to `end` hold 16 digits in a row. It looks at about one byte in ten. */
export function hasLongDigits(bytes: Int8Array, start: number, end: number): boolean {
  for (let last = start + LONG_DIGITS - 1; last < end; ) {
    let at = last;
    while (bytes[at] >= 48 && bytes[at] <= 57) if (last - --at === LONG_DIGITS) return true;
    last = at + LONG_DIGITS;
  }
  return false;
}
