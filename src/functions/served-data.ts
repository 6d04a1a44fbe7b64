// A served function reads the variables of the worker's own copy of its module. So the driver sends the data that the
// module exports, and the worker takes over whatever differs from what it started with.

import { encodeValue } from '../codec/rows.js';
import { PlainData } from './plain-data.js';

export type ServedData = readonly (readonly [name: string, bytes: Uint8Array])[];

/** The key, among what a worker serves, of the function that takes the driver's data. */
export const FOLLOW = 'millrace follow';

export function servedData(served: object): ServedData {
  const plain = new PlainData([], () => false);
  return Object.entries(served).flatMap(([name, value]) => {
    const fields = isRecord(value) && Object.entries(value).filter(([, field]) => plain.test(field));
    return fields || plain.test(value)
      ? [[name, encodeValue(fields ? Object.fromEntries(fields) : value, [])] as const]
      : [];
  });
}

export function isRecord(value: unknown): value is object {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
