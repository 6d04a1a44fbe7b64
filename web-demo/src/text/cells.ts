import { dateText } from './dates.js';
import { type NumberStyle, numberText } from './numbers.js';

export interface CellStyle extends NumberStyle {
  readonly timed?: boolean;
}

export function isNumber(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function cellText(value: unknown, style: CellStyle): string {
  if (isNumber(value)) return numberText(value, style);
  return value instanceof Date ? dateText(value, style.timed) : plainText(value);
}

/** Any value as the text that filters see. */
export function plainText(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  if (value instanceof Date) return dateText(value);
  return typeof value === 'object' ? JSON.stringify(value, asJson) : String(value);
}

function asJson(_: string, value: unknown): unknown {
  if (value instanceof Set || value instanceof Map || value instanceof Uint8Array) return [...value];
  return typeof value === 'bigint' ? String(value) : value;
}
