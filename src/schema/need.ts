/**
 * How much of a value the rest of a job can see, as plain data. Whoever makes a value may leave out what is not needed,
 * and may always give more. Only plain objects, ordinary arrays and dates are ever cut down: any other value that is
 * needed at all is given whole.
 */
export type Need =
  /** Never looked at. A field may be missing, and an item or a row may be anything. */
  | 'none'
  /** Only tested for being null or undefined. */
  | 'nullness'
  /** Also tested for truth. */
  | 'truth'
  /** Only tested for null, compared by order or used in arithmetic. So a date may be its milliseconds. */
  | 'number'
  /** Any of those, or read through a date's getters. So a date may be a `DateView`. */
  | 'getters'
  | Parts
  | 'all';

/** The value keeps its type, and an array its length, but only these parts of it are read. */
export interface Parts {
  /** By name, or for an array by index. None of them is 'none'. */
  readonly fields: ReadonlyMap<string, Need>;
  /** Set where an array is iterated or indexed by a variable. An object is then needed whole. */
  readonly items?: Need;
}

/** No field is read, but the value's type or identity may be. */
export const SHAPE: Parts = { fields: new Map() };

export function parts(fields: Iterable<readonly [string | number, Need]>, items?: Need): Parts {
  const needed = [...fields].filter(([, need]) => need !== 'none');
  const map = new Map(needed.map(([name, need]) => [String(name), need]));
  return items === undefined ? { fields: map } : { fields: map, items };
}

export function pairOf(key: Need, value: Need): Parts {
  return parts([key, value].entries());
}

export function arrayOf(items: Need): Parts {
  return { fields: SHAPE.fields, items };
}

/** For a plain object: the fields to give it, or undefined for all of them, whole. */
export function neededFields(need: Need): ReadonlyMap<string, Need> | undefined {
  if (typeof need === 'object') return need.items === undefined ? need.fields : undefined;
  return isTest(need) ? SHAPE.fields : undefined;
}

/** What is needed of one field of a plain object. */
export function fieldNeed(need: Need, name: string): Need {
  const fields = neededFields(need);
  return fields ? (fields.get(name) ?? 'none') : 'all';
}

/** What is needed of one item of an array, or with no index, of any item. */
export function itemNeed(need: Need, index?: number): Need {
  if (typeof need !== 'object') return isTest(need) ? 'none' : 'all';
  // An array that is iterated may be sorted too, so any item may come to any index.
  if (index !== undefined && need.items === undefined) return need.fields.get(String(index)) ?? 'none';
  const indexed = [...need.fields].filter(([name]) => /^\d+$/.test(name));
  return indexed.reduce((all, [, each]) => union(all, each), need.items ?? 'none');
}

/** How a date may be given: as its milliseconds, as a `DateView`, or only as a `Date`. */
export function dateForm(need: Need): 'number' | 'view' | 'date' {
  if (need === 'none' || need === 'nullness' || need === 'number') return 'number';
  return need === 'truth' || need === 'getters' ? 'view' : 'date';
}

/** Gives `a` itself if that covers `b`. */
export function union(a: Need, b: Need): Need {
  if (a === b || a === 'all' || b === 'none') return a;
  if (a === 'none' || a === 'nullness' || b === 'all') return b;
  if (b === 'nullness') return a;
  if (typeof a === 'string' && typeof b === 'string') return 'getters';
  if (typeof a === 'string') return a === 'truth' ? b : 'all';
  if (typeof b === 'string') return b === 'truth' ? a : 'all';
  let fields: Map<string, Need> | undefined;
  for (const [name, need] of b.fields) {
    const before = a.fields.get(name) ?? 'none';
    const merged = union(before, need);
    if (merged === before) continue;
    fields ??= new Map(a.fields);
    fields.set(name, merged);
  }
  const items = a.items === undefined ? b.items : union(a.items, b.items ?? 'none');
  return fields || items !== a.items ? parts(fields ?? a.fields, items) : a;
}

/** Whether a value that was made for `given` serves `wanted`. */
export function covers(given: Need, wanted: Need): boolean {
  return union(given, wanted) === given;
}

/** Equal for equal needs, to key compiled code by. */
export function needKey(need: Need): string {
  if (typeof need === 'string') return need;
  const fields = [...need.fields].map(([name, each]) => `${JSON.stringify(name)}:${needKey(each)}`).sort();
  return `{${fields}${need.items === undefined ? '' : `[${needKey(need.items)}]`}}`;
}

function isTest(need: Need): boolean {
  return need === 'none' || need === 'nullness' || need === 'truth';
}
