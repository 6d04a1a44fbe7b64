import { Problem } from '../text/bad-rows.js';
import type { DecimalMark } from './options.js';

const PLAIN = /^[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?$/;
/** Thousands in threes, or lakhs and crores in twos, then an optional fraction after a different mark. */
const GROUPED = /^([+-]?[1-9]\d{0,2}([.,' ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d+))?$/;
const INTEGER = /^[+-]?\d+$/;
const NOT_FINITE = /^([+-]?)(?:(nan)|inf|infinity)$/i;

const NOT_A_NUMBER = new Problem(
  'is not a number. List it in `nullValues` if it means "missing", or read the column as text and convert it in `map`.',
);
const UNCLEAR_MARK = new Problem(
  "could hold a decimal mark or a thousands separator. Pass { decimal: '.' } or { decimal: ',' }.",
  'AMBIGUOUS_INPUT',
);
const TOO_PRECISE = new Problem(
  "is too large for a number to hold exactly. Give the column the type 'bigint' or 'string'.",
  'BAD_INPUT',
  false,
);

/** How a file writes numbers. */
export interface NumberStyle {
  /** Undefined if neither an option nor the file's first rows settle it. */
  readonly mark: DecimalMark | undefined;
  /** Whether `1.234` is a fraction while `mark` is unsettled, which holds except among semicolons. */
  readonly pointByDefault: boolean;
}

/** Typographic signs and separators as their ASCII forms. */
function simplify(text: string): string {
  return text
    .replace('\u2212', '-')
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replaceAll('\u2019', "'");
}

/** The decimal mark that `text` must have, if it is a number that can be read only one way. */
export function impliedMark(text: string): DecimalMark | undefined {
  const plain = PLAIN.test(text);
  const grouped = GROUPED.exec(simplify(text));
  if (plain) return grouped ? undefined : (/[.,]/.exec(text)?.[0] as DecimalMark | undefined);
  if (!grouped) return undefined;
  return (grouped[3] as DecimalMark | undefined) ?? (grouped[2] === ',' ? '.' : grouped[2] === '.' ? ',' : undefined);
}

/** `text` as JavaScript spells it. */
function canonical(text: string, { mark, pointByDefault }: NumberStyle): string | Problem {
  const readsPoint = mark === '.' || (mark === undefined && pointByDefault);
  if (readsPoint && !text.includes(',') && PLAIN.test(text)) return text;

  const simple = simplify(text);
  const plain = PLAIN.test(simple);
  const grouped = GROUPED.exec(simple);
  if (!plain && !grouped) return NOT_A_NUMBER;
  const implied = impliedMark(simple);
  if (mark && implied && implied !== mark) {
    return new Problem(`does not fit the decimal mark '${mark}'. If the file has the other mark, set \`decimal\`.`);
  }
  if (grouped && plain) {
    if (grouped[2] === (readsPoint ? '.' : mark)) return simple.replace(',', '.');
    if (!mark) return UNCLEAR_MARK;
  }
  if (!grouped) return simple.replace(',', '.');
  return grouped[1].replaceAll(grouped[2], '') + (grouped[4] ? `.${grouped[4]}` : '');
}

export function parseNumber(text: string, style: NumberStyle): number | Problem {
  const spelled = canonical(text, style);
  if (spelled instanceof Problem) {
    const word = NOT_FINITE.exec(text);
    return !word ? spelled : word[2] ? Number.NaN : word[1] === '-' ? -Infinity : Infinity;
  }
  const value = Number(spelled);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  if (!Number.isFinite(value)) return TOO_PRECISE;
  return !INTEGER.test(spelled) || String(value) === spelled || BigInt(value) === BigInt(spelled) ? value : TOO_PRECISE;
}

export function parseBigint(text: string, style: NumberStyle): bigint | Problem {
  if (INTEGER.test(text)) return BigInt(text);
  const spelled = canonical(text, style);
  if (spelled instanceof Problem) return spelled;
  const whole = /^([+-]?\d+)(?:\.0*)?$/.exec(spelled);
  return whole ? BigInt(whole[1]) : new Problem('is not a whole number.');
}
