// The page's state, in the part of the URL after `#`, which browsers send to no server.

import * as v from 'valibot';
import { FORMATS, type Reading } from './files/source.js';
import { AGGREGATES, PERIODS, type Query, TESTS } from './query/query.js';
import { isRecord } from './text/cells.js';
import type { Options } from './text/options.js';

export const TABS = { explore: 'Explore', live: 'Live stream', engine: 'Engine' } as const;

export interface Address {
  readonly tab?: keyof typeof TABS;
  /** The name of a sample, or of a file of the user's. */
  readonly sample?: string;
  readonly file?: string;
  readonly reading?: Reading;
  readonly query?: Query;
}

const keyOf = <T extends object>(names: T) => v.picklist(Object.keys(names) as (keyof T & string)[]);
const json = <T extends v.GenericSchema>(schema: T) => v.optional(v.pipe(v.string(), v.parseJson(), schema));
const list = <T extends v.GenericSchema>(item: T) => v.pipe(v.array(item), v.maxLength(100));
const SORT = v.optional(v.object({ by: v.string(), descending: v.boolean() }));
const ADDRESS = v.object({
  tab: v.optional(keyOf(TABS)),
  sample: v.optional(v.string()),
  file: v.optional(v.string()),
  reading: json(v.object({ format: keyOf(FORMATS), options: v.custom<Options>(isRecord) })),
  query: json(
    v.object({
      filters: list(v.object({ column: v.string(), test: keyOf(TESTS), values: list(v.string()) })),
      groups: list(v.object({ column: v.string(), period: v.optional(keyOf(PERIODS)) })),
      measures: list(v.object({ aggregate: keyOf(AGGREGATES), column: v.optional(v.string()) })),
      order: SORT,
      sort: SORT,
      code: v.optional(v.string()),
    }),
  ),
});

/** Undefined if the link is damaged. */
export function addressIn(hash: string): Address | undefined {
  const { success, output } = v.safeParse(ADDRESS, Object.fromEntries(new URLSearchParams(hash.slice(1))));
  return success ? output : undefined;
}

export function hashOf(address: Address): string {
  const given = Object.entries(address).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(given.map(([name, value]) => [name, isRecord(value) ? JSON.stringify(value) : value]))}`;
}
