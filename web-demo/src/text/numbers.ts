// Numbers are typed and shown as the open file writes them.

export type Mark = '.' | ',';

export interface NumberStyle {
  readonly mark: Mark;
  /** Shorter fractions are padded to this length, so that they line up. Longer ones stay whole. */
  readonly decimals?: number;
  /** Only for counts and sums, since other numbers may be years or ids. */
  readonly grouped?: boolean;
  /** Only for what is computed. A value from the file is never rounded. */
  readonly rounding?: 'sum' | 'mean';
}

/** The digits that a double holds reliably. */
export const SAFE_DIGITS = 15;

const SPELLINGS: Record<Mark, RegExp> = {
  '.': /^([+-]?(?:[1-9]\d{0,2}(?:[,' ]\d{3})+|\d*))(?:\.(\d*))?(e[+-]?\d+)?$/i,
  ',': /^([+-]?(?:[1-9]\d{0,2}(?:[.' ]\d{3})+|\d*))(?:,(\d*))?(e[+-]?\d+)?$/i,
};

/** A whole number that a double would round is a bigint. Text with the other decimal mark is no number. */
export function parseNumber(text: string, mark: Mark): number | bigint | undefined {
  const match = SPELLINGS[mark].exec(text.trim().replace('\u2212', '-').replace(/\s/g, ' '));
  if (!match) return undefined;
  const [, grouped, fraction = '', exponent = ''] = match;
  const whole = grouped.replace(/[.,' ]/g, '');
  const value = Number(`${whole}.${fraction}${exponent}`);
  if (!Number.isFinite(value)) return undefined;
  return fraction || exponent || Number.isSafeInteger(value) ? value : BigInt(whole);
}

export function numberText(value: number | bigint, { mark, decimals = 0, grouped, rounding }: NumberStyle): string {
  const text = String(typeof value === 'number' && rounding ? rounded(value, rounding, decimals) : value);
  if (!/^-?[\d.]+$/.test(text)) return text.replace('.', mark);
  const [whole, fraction = ''] = text.split('.');
  const digits = grouped ? whole.replace(/\B(?=(\d{3})+$)/g, mark === '.' ? ',' : '\u202f') : whole;
  return fraction || decimals > 0 ? `${digits}${mark}${fraction.padEnd(decimals, '0')}` : digits;
}

function rounded(value: number, rounding: 'sum' | 'mean', decimals: number): number {
  if (Number.isInteger(value)) return value;
  if (rounding === 'sum') return Number(value.toPrecision(SAFE_DIGITS));
  return Number(Math.abs(value) < 10 ** (2 - decimals) ? value.toPrecision(3) : value.toFixed(decimals));
}

export function counted(amount: number, noun: string, mark: Mark = '.'): string {
  return `${numberText(amount, { mark, grouped: true })} ${noun}${amount === 1 ? '' : 's'}`;
}

export function bytesText(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['bytes', 'KB', 'MB', 'GB'][power]}`;
}
