// A summary as workers and the optimiser know it.

/** A field's name, or a function of the row. */
export type Source = string | ((row: unknown) => unknown);

export type Kind =
  | 'rows'
  | 'count'
  | 'sum'
  | 'mean'
  | 'variance'
  | 'stdev'
  | 'min'
  | 'max'
  | 'top'
  | 'first'
  | 'last'
  | 'collect'
  | 'countDistinct'
  | 'countApproxDistinct'
  | 'quantile'
  | 'custom'
  | 'firstRow'
  | 'describe';

/** One aggregate. With no `value` it takes the row itself. `rank` orders the values, where they do not order themselves. */
export type Spec = readonly [
  name: string,
  kind: Kind,
  value: Source | undefined,
  rank: Source | undefined,
  ...settings: unknown[],
];

export interface Summary {
  /** Undefined where all rows are one group. Several fields make an array. */
  readonly key: Source | readonly string[] | undefined;
  readonly specs: readonly Spec[];
}

/** These take null and undefined as they do any other row. */
export function takesNulls(kind: Kind): boolean {
  return kind === 'rows' || kind === 'custom' || kind === 'firstRow' || kind === 'describe';
}

/** Whether its result may depend on the order of the rows, by more than rounding. */
export function isOrdered([, kind, , rank]: Spec): boolean {
  return rank !== undefined || /^(first|last|collect|custom)/.test(kind);
}

export function labelOf([name]: Spec): string {
  return `The aggregate '${name}'`;
}

export function keySources({ key }: Summary): readonly Source[] {
  return key === undefined ? [] : typeof key === 'object' ? key : [key];
}

export function readSource(source: Source | undefined, row: unknown): unknown {
  if (source === undefined) return row;
  return typeof source === 'string' ? (row as Record<string, unknown> | null)?.[source] : source(row);
}

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}
