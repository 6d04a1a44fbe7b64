export const KB = 1024;
export const MB = 1024 * KB;
export const GB = 1024 * MB;

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];

/** Reads bytes, or text such as `'256MB'`, `'1.5 GiB'` or `'512m'`, in powers of 1024. Undefined if it is neither. */
export function parseBytes(size: unknown): number | undefined {
  if (typeof size === 'number') return Number.isFinite(size) && size >= 0 ? Math.floor(size) : undefined;
  const match = typeof size === 'string' ? /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(?:i?b)?|b)?\s*$/i.exec(size) : null;
  if (!match) return undefined;
  return Math.floor(Number(match[1]) * KB ** (match[2] ? UNITS.indexOf(`${match[2].toUpperCase()}B`) : 0));
}

/** Writes a size in a form that `parseBytes` reads. */
export function formatBytes(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.max(0, Math.floor(Math.log2(Math.max(1, bytes)) / 10)));
  const amount = bytes / KB ** power;
  return `${Number(amount.toFixed(amount < 10 ? 1 : 0))}${UNITS[power]}`;
}
