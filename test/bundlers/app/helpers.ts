// The user's own module, which never imports Millrace.
import { format } from 'date-fns';

export { kebabCase } from 'lodash';

export const settings = { min: 1 };
export const VERSION = 'first';
export const label = (n: number) => `${VERSION} ${n}`;
export const month = (day: Date) => format(day, 'MMMM');
export const above = (least: number) => (n: number) => n > least;
export const steps = [(n: number) => n + settings.min, (n: number) => n * 2];

export function applyAll<T>(rows: { map(fn: (n: number) => T): unknown }, fn: (n: number) => T) {
  return rows.map((n) => fn(n));
}

export function neverUsed() {
  return `DROPPED_FUNCTION ${settings.min}`;
}

export class NeverUsed {
  method() {
    return `DROPPED_CLASS ${settings.min}`;
  }
}

export function lengthOf(row) {
  const name = row.name;
  return name.length + settings.min;
}

export const neverUsedArrow = () => `DROPPED_ARROW ${format(new Date(), 'y')}`;
export const onlyInDevelopment = () => 'DROPPED_DEBUG';
