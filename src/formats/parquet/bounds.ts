import { readPlain } from 'hyparquet/src/plain.js';
import { viewOf } from '../../codec/bytes.js';
import type { Conversion } from './conversion.js';
import { byteString, type LeafChunk } from './footer.js';
import type { Leaf } from './schema.js';

export type Key = string | number | bigint | boolean;

const WIDTHS: Partial<Record<Leaf['type'], number>> = { BOOLEAN: 1, INT32: 4, FLOAT: 4, INT64: 8, DOUBLE: 8 };

function boundOf(text: string | undefined, leaf: Leaf, convert: Conversion['convert']): Key | undefined {
  const { type, meaning } = leaf;
  if (text === undefined || meaning.kind === 'string') return text;
  if (text.length !== (WIDTHS[type] ?? leaf.width ?? text.length)) return undefined;
  const bytes = Uint8Array.from(text, (character) => character.charCodeAt(0));
  const stored = type in WIDTHS ? readPlain({ view: viewOf(bytes), offset: 0 }, type, 1, undefined)[0] : bytes;
  const key = (convert ? convert(stored as never) : stored) as Key;
  return Number.isNaN(key) ? undefined : key;
}

/**
 * Keys between which all of a chunk's values lie, but for nulls and NaN. Undefined if the footer gives none that can be
 * trusted. Those of text are compared with a `textBound`.
 */
export function boundsOf(chunk: LeafChunk, leaf: Leaf, convert: Conversion['convert']): [Key, Key] | undefined {
  const { type, meaning } = leaf;
  if (type === 'INT96' || meaning.kind === 'float16') return undefined;
  if (chunk.legacy && (type.endsWith('BYTE_ARRAY') || meaning.kind === 'unsigned')) return undefined;
  const [min, max] = [chunk.min, chunk.max].map((bound) => boundOf(bound, leaf, convert));
  return min === undefined || max === undefined ? undefined : [min, max];
}

/** A string in the form of a bound. Undefined for one that UTF-16 and UTF-8 might order differently. */
export function textBound(text: string): string | undefined {
  return /[\ud800-\uffff]/.test(text) ? undefined : byteString(new TextEncoder().encode(text));
}
