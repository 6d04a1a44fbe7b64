// What can be told from whatever a callback threw.

import { MillraceError } from '../errors.js';

const MAX_CAUSES = 8;

/** The fields in which HTTP clients put what a service answered. */
interface Thrown {
  readonly name?: unknown;
  readonly message?: unknown;
  readonly cause?: unknown;
  readonly status?: unknown;
  readonly statusText?: unknown;
  readonly retryAfter?: unknown;
  readonly headers?: { get?(name: string): unknown } & Record<string, unknown>;
  readonly response?: Thrown;
  readonly $response?: Thrown;
}

function withCauses(error: unknown): Thrown[] {
  const chain: Thrown[] = [];
  for (let each = error; each && chain.length < MAX_CAUSES; each = (each as Thrown).cause) chain.push(each);
  return chain;
}

/** Whether the program is at fault, and not the row. Such an error is never retried, skipped or set aside. */
export function isProgramError(error: unknown): boolean {
  return withCauses(error).some((each) => each instanceof MillraceError || each instanceof ReferenceError);
}

export function describeError(error: unknown): { name: string; message: string } {
  const { name, message, status, statusText = '' } = Object(error) as Thrown;
  if (typeof message === 'string') return { name: typeof name === 'string' ? name : 'Error', message };
  if (typeof status === 'number') return { name: 'Error', message: `${status} ${statusText}`.trim() };
  try {
    return { name: 'Error', message: typeof error === 'object' ? JSON.stringify(error) : String(error) };
  } catch {
    return { name: 'Error', message: 'An object that is not an Error was thrown.' };
  }
}

export function errorText(error: unknown): string {
  const { name, message } = describeError(error);
  return `${name}: ${message.length > 300 ? `${message.slice(0, 300)}…` : message}`;
}

/** The milliseconds that a service asked for in a `Retry-After` header, which has seconds or a date. Otherwise 0. */
export function retryAfter(error: unknown): number {
  for (const each of withCauses(error)) {
    const headers = (each.response ?? each.$response)?.headers ?? each.headers;
    const value =
      each.retryAfter ?? (typeof headers?.get === 'function' ? headers.get('retry-after') : headers?.['retry-after']);
    if (typeof value !== 'number' && typeof value !== 'string') continue;
    const ms = Number.isNaN(Number(value)) ? Date.parse(`${value}`) - Date.now() : Number(value) * 1000;
    if (ms > 0) return ms;
  }
  return 0;
}
