// What other tools keep in a footer about its columns, such as pandas' index and Arrow's categories and time zones.
// It holds for a copy only while all the columns are there, unchanged and in order, so each column gets a mark.

import { crc32 } from '../../io/compression/crc32.js';
import type { Field } from '../../schema/stored-type.js';

export type Notes = { key: string; value: string }[];

export const NOTED_KEYS = /^(ARROW:schema|pandas|geo|org\.apache\.spark\..+)$/;
/** Every task of a job is sent them. */
export const MAX_NOTE_BYTES = 256 * 1024;

const markOf = (whole: string): number => crc32(new TextEncoder().encode(whole));

/** The first column carries the notes themselves. */
export function withNotes(fields: readonly Field[], notes: Notes): readonly Field[] {
  if (notes.length === 0) return fields;
  const whole = JSON.stringify([fields.map(({ name }) => name), notes]);
  const mark = markOf(whole);
  return fields.map(({ name, type }, k) => ({ name, type: { ...type, note: k === 0 ? whole : `${mark} ${k}` } }));
}

export function notesOf(fields: readonly Field[]): Notes | undefined {
  const whole = fields[0]?.type.note;
  if (!whole?.startsWith('[')) return undefined;
  const [names, notes] = JSON.parse(whole) as [string[], Notes];
  const mark = markOf(whole);
  const isSame = ({ name, type }: Field, k: number) => name === names[k] && (k === 0 || type.note === `${mark} ${k}`);
  return names.length === fields.length && fields.every(isSame) ? notes : undefined;
}
