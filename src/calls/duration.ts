/** Milliseconds, or text such as `'500ms'`, `'10s'`, `'5m'`, `'1h'` or `'1d'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

const UNITS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Milliseconds, or undefined if `value` is not a duration. `Infinity` is one. */
export function parseDuration(value: unknown): number | undefined {
  const [, amount, unit] = (typeof value === 'string' && /^(\d*\.?\d+) ?(ms|[smhd])$/.exec(value)) || [];
  if (unit) return Number(amount) * UNITS[unit];
  return typeof value === 'number' && value >= 0 ? value : undefined;
}
