// One pass that learns what each field holds. `describe()` tells more, but takes several times as long.

import type { Dataset } from 'millrace';
import type { Row } from './column.js';

const MAX_COLUMNS = 2000;
const SAMPLED_VALUES = 4000;
const SAMPLED_CELLS = 200_000;
/** Multiples of it never fall into step with a pattern in the rows. */
const GOLDEN = 0.618_033_988_75;

export interface Profile {
  types: string[];
  /** Whether some value is `''`, which counts as a gap and not as text. */
  blanks: boolean;
  /** Of the finite numbers, or of the dates' times. */
  least: number | bigint;
  greatest: number | bigint;
  /** Some of its values, from all over the file. */
  readonly sample: unknown[];
}

type Profiles = Map<string, Profile>;

/** `ragged` says that rows may differ in their fields. */
export function profile(rows: Dataset<Row>, size: number, ragged: boolean, signal: AbortSignal): Promise<Profiles> {
  return rows
    .mapBatches(
      (batch) => {
        const names = new Set((ragged ? batch : batch.slice(0, 1)).flatMap((row) => Object.keys(row)));
        checkWidth(names.size);
        const share = Math.min(SAMPLED_VALUES, SAMPLED_CELLS / names.size) / size;
        return [new Map(Array.from(names, (name) => [name, profileOf(batch, name, share)]))];
      },
      { size: 4096 },
    )
    .reduce(merge, { signal });
}

function profileOf(batch: readonly Row[], name: string, share: number): Profile {
  const found: Profile = { types: [], blanks: false, least: Infinity, greatest: -Infinity, sample: [] };
  const inherited = name in Object.prototype;
  let last = '';
  let due = (batch.length * GOLDEN) % 1;
  for (const row of batch) {
    const value = inherited && !Object.hasOwn(row, name) ? null : row[name];
    if (value === '') found.blanks = true;
    if (value === null || value === undefined || value === '') continue;
    const type = value instanceof Date ? 'date' : typeof value;
    due += due < 1 - GOLDEN ? GOLDEN : GOLDEN - 1;
    if (due < share || found.sample.length === 0) found.sample.push(value);
    if (type !== last && !found.types.includes(type)) found.types.push(type);
    last = type;
    if (type !== 'number' && type !== 'date' && type !== 'bigint') continue;
    const place = value instanceof Date ? value.getTime() : (value as number | bigint);
    if (place < found.least && place !== -Infinity) found.least = place;
    if (place > found.greatest && place !== Infinity) found.greatest = place;
  }
  return found;
}

function merge(all: Profiles, later: Profiles): Profiles {
  for (const [name, more] of later) {
    const found = all.get(name);
    all.set(name, found ?? more);
    if (!found) continue;
    found.types = [...new Set([...found.types, ...more.types])];
    found.blanks ||= more.blanks;
    if (more.least < found.least) found.least = more.least;
    if (more.greatest > found.greatest) found.greatest = more.greatest;
    for (const value of more.sample) found.sample.push(value);
  }
  checkWidth(all.size);
  return all;
}

function checkWidth(columns: number): void {
  if (columns > MAX_COLUMNS)
    throw new Error(`Its rows have more than ${MAX_COLUMNS} fields, which is this page's limit.`);
}
