import { Problem, quoted } from '../text/bad-rows.js';

const STRING_OR_NUMBER = /"[^"]*"|-?\d[\d.eE+-]*|(?<![\w.+-])(?:NaN|-?Infinity)(?![\w.])/g;
const STRING_OR_BRACKET = /"[^"]*"|["[\]{}]/g;
const NOT_FINITE = /NaN|Infinity/;
const LONG_INTEGER = /(?:^|[\s:,[])-?\d{16,}(?:$|[\s,\]}])/;
const LONG_DIGITS = 16;

/**
 * The value of `text`, or a `Problem`. With `exact`, an integer that a number would round is a bigint. `NaN` and
 * `Infinity`, which Python and DuckDB write, are numbers.
 */
export function parseJson(text: string, exact: boolean): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    value = NOT_FINITE.test(text) ? parseWithZeros(text) : undefined;
    if (value !== undefined) return respelled(value, text, exact);
    return new Problem(`${quoted(text.trim())} is not valid JSON: ${(error as Error).message}.`);
  }
  return exact && LONG_INTEGER.test(text) ? respelled(value, text, exact) : value;
}

const isNotFinite = (token: string): boolean => NOT_FINITE.test(token);

/** `text` with its escapes blanked out. A pattern that matched them itself would overflow the stack on a long string. */
export function withoutEscapes(text: string): string {
  return text.replace(/\\./gs, '__');
}

function replaceNumbers(text: string, replace: (number: string) => string): string {
  return withoutEscapes(text).replace(STRING_OR_NUMBER, (token, at) =>
    token[0] === '"' ? text.slice(at, at + token.length) : replace(token),
  );
}

function parseWithZeros(text: string): unknown {
  try {
    return JSON.parse(replaceNumbers(text, (token) => (isNotFinite(token) ? '0' : token)));
  } catch {
    return undefined;
  }
}

/** Parses again with the odd numbers in quotes: where `value` has a number and that has a string, it was one. */
function respelled(value: unknown, text: string, exact: boolean): unknown {
  const isOdd = (token: string) =>
    isNotFinite(token) || (exact && /^-?\d+$/.test(token) && !Number.isSafeInteger(+token));
  const spelled = JSON.parse(replaceNumbers(text, (token) => (isOdd(token) ? `"${token}"` : token)));
  const root = { value };
  // A list and no recursion, as `JSON.parse` takes any depth.
  const pending: Record<string, unknown>[] = [{ value: spelled }, root];
  for (let fields = pending.pop(); fields; fields = pending.pop()) {
    const spellings = pending.pop() as typeof fields;
    for (const key of Object.keys(fields)) {
      const [field, spelling] = [fields[key], spellings[key]];
      if (typeof field === 'object' && field !== null) pending.push(spelling as typeof fields, field as typeof fields);
      else if (typeof field === 'number' && typeof spelling === 'string') {
        fields[key] = isNotFinite(spelling) ? Number(spelling) : BigInt(spelling);
      }
    }
  }
  return root.value;
}

/** The texts of up to `most` objects or arrays that `text` starts with, one after another, by their brackets alone. */
export function joinedValues(text: string, most = Infinity): string[] {
  const values: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of withoutEscapes(text).matchAll(STRING_OR_BRACKET)) {
    if (token === '"' || (depth === 0 && (!'[{'.includes(token) || text.slice(start, index).trim() !== ''))) break;
    if ('[{'.includes(token)) depth++;
    else if (']}'.includes(token) && --depth === 0) {
      if (values.push(text.slice(start, index + 1)) === most) break;
      start = index + 1;
    }
  }
  return values;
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
