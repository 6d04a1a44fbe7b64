// Opens a source: reads it once into a cache, and finds its columns.

import type { Context, Dataset, StorageLevel } from 'millrace';
import { nameOf, read, type Source, takesSchema } from '../files/source.js';
import type { Notice } from '../notice.js';
import { cellText, isRecord } from '../text/cells.js';
import { DAY_MS } from '../text/dates.js';
import { counted, type Mark } from '../text/numbers.js';
import { chooseBins } from './bins.js';
import { type Column, type ColumnType, isOrdered, type Row, TYPES } from './column.js';
import { hintsFor } from './hints.js';
import { type Profile, profile } from './profile.js';
import { convert, flatten, isFlat, withNulls } from './shaping.js';
import { inFileOrder, spellingOf } from './spelling.js';

const PEEKED_ROWS = 500;
const MAX_PADDING = 4;

export interface Table {
  /** Cached, so that each later job builds only the fields that it reads. */
  readonly rows: Dataset<Row>;
  readonly size: number;
  readonly columns: readonly Column[];
  readonly mark: Mark;
  readonly notices: readonly Notice[];
}

export async function openTable(
  ctx: Context,
  source: Source,
  level: string,
  signal: AbortSignal,
  onStep: (step: string) => void,
): Promise<Table> {
  onStep('Step 1 of 3: finding the types');
  const given = read(ctx, source);
  // Before anything is persisted, so that only the start is read.
  const first = await given.take(PEEKED_ROWS, { signal });
  if (first.length === 0) throw new Error('It has no rows.');
  const spelling = await spellingOf(ctx, source, first, signal);

  const flat = first.every(isFlat);
  let rows = flat ? (given as Dataset<Row>) : given.map(flatten);
  const conversions = chosenTypes(source).map(([name, type]) => ({ name, type, misfits: ctx.accumulator(0) }));
  for (const { name, type, misfits } of conversions) rows = convert(rows, name, type, misfits);
  rows.setName(nameOf(source.files)).persist(level as StorageLevel);
  onStep('Step 2 of 3: keeping the rows');
  const size = await rows.count({ signal });
  const lost = conversions
    .filter(({ misfits }) => misfits.value > 0)
    .map(({ name, type, misfits }) => ({
      title: 'Values left out',
      message: `${counted(misfits.value, 'value')} of “${name}” cannot be read as ${TYPES[type]}, and count as empty.`,
      remedies: [{ schema: { [name]: 'string' } }],
    }));

  onStep(`Step 3 of 3: surveying ${counted(size, 'row')}`);
  const profiles = await profile(rows, size, source.format === 'json' || !flat, signal);
  if (profiles.size === 0) throw new Error('Its rows have no fields.');
  const names = await inFileOrder(ctx, rows, [...profiles.keys()], signal);
  const columns = names.map((name) => columnOf(name, profiles.get(name) as Profile, spelling.mark));
  for (const { name, type } of columns) {
    // Among numbers `''` would compare as 0, and a row that lacks the field `constructor` inherits one.
    const hasOddGaps = name in Object.prototype || (type !== 'string' && profiles.get(name)?.blanks);
    if (hasOddGaps) rows = withNulls(rows, name);
  }
  const notices = [...lost, ...hintsFor(source, profiles, spelling)];
  return { rows, size, columns, mark: spelling.mark, notices };
}

function chosenTypes({ format, options: { schema } }: Source): [string, keyof typeof TYPES][] {
  const entries = takesSchema(format) || !isRecord(schema) ? [] : Object.entries(schema);
  return entries.map(([name, type]) => {
    if (typeof type === 'string' && Object.hasOwn(TYPES, type)) return [name, type as keyof typeof TYPES];
    throw new Error(`The type of “${name}” in schema must be one of ${Object.keys(TYPES).join(', ')}.`);
  });
}

function columnOf(name: string, found: Profile, mark: Mark): Column {
  const { least, greatest, sample } = found;
  const type = typeOf(found);
  const decimals = type === 'number' ? sample.reduce((most: number, value) => Math.max(most, decimalsOf(value)), 0) : 0;
  const timed = type === 'date' && sample.some((value) => Number(value) % DAY_MS !== 0);
  const style = { mark, decimals: decimals <= MAX_PADDING ? decimals : 0, timed };
  const end = (place: number | bigint) => (type === 'date' ? new Date(Number(place)) : place);
  const range = isOrdered({ type }) && least <= greatest ? ([end(least), end(greatest)] as const) : undefined;
  const lengths = [...sample.slice(0, 200), ...(range ?? [])].map((value) => cellText(value, style).length);
  lengths.sort((a, b) => a - b);
  const characters = lengths.at(range ? -1 : Math.floor(lengths.length * 0.9)) ?? 0;
  return { name, type, style, range, characters, bins: chooseBins(type, found) };
}

function typeOf({ types }: Profile): ColumnType {
  const all = types.toSorted().join();
  if (all === 'bigint,number') return 'number';
  if (types.length > 1) return 'mixed';
  return all === 'object' ? 'nested' : ((all || 'string') as ColumnType);
}

function decimalsOf(value: unknown): number {
  return String(value).split('.')[1]?.length ?? 0;
}
