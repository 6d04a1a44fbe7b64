import { nativeText } from '../../codec/strings.js';
import { MillraceError } from '../../errors.js';
import type { ByteSource } from '../../io/bytes.js';
import type { TextFile } from '../text/text-file.js';
import { tooLong, type WindowOptions } from '../text/text-window.js';
import { Cursor } from './cursor.js';
import { type Dialect, NO_BYTE } from './options.js';

const LF = 10;
const CR = 13;
/** How far back to look before going as far as the longest record. */
const LOOK_BYTES = [2 << 10, 32 << 10];

/**
 * The start of the record that holds the byte at `cut`, found without reading the file from its start.
 *
 * A line some way back begins either outside quotes or inside them, so both readings are followed up to the cut.
 * They meet at the first ordinary quoted field. Where there is none, the reading from inside quotes makes a record
 * longer than the limit, which the split that holds its start would refuse. Either way the answer is exact.
 */
export async function recordStart(
  file: Pick<TextFile, 'errorAt'> & { readonly source: Pick<ByteSource, 'read'> },
  cut: number,
  dataStart: number,
  dialect: Dialect,
  limits: WindowOptions,
): Promise<number> {
  if (cut <= dataStart) return dataStart;
  const longest = limits.limit + 4;
  for (const distance of [...LOOK_BYTES.filter((bytes) => bytes < longest), longest]) {
    const from = Math.max(dataStart, cut - distance);
    const bytes = await file.source.read(from, cut + 1);
    const end = cut - from;
    if (from === dataStart) return from + Math.max(0, lastRecordStart(bytes, 0, end, false, dialect));

    const line = firstLineStart(bytes, end, dialect);
    const outside = line < 0 ? -1 : Math.max(line, lastRecordStart(bytes, line, end, false, dialect));
    if (outside >= 0) {
      const inside = dialect.quote === NO_BYTE ? outside : lastRecordStart(bytes, line, end, true, dialect);
      if (inside === outside || (inside < 0 && distance === longest)) return from + outside;
    }
  }

  // Both readings hold up, as when every quoted field starts and ends with a line break. Only the start can tell.
  for (let from = dataStart; ; ) {
    const to = Math.min(cut, from + longest);
    const found = lastRecordStart(await file.source.read(from, to + 1), 0, to - from, false, dialect);
    if (to === cut) return from + Math.max(0, found);
    if (found < 0) throw await file.errorAt({ start: from, offset: 0 }, 'LIMIT_EXCEEDED', tooLong(limits));
    from += found;
  }
}

/** The same in bytes that start with a record. It gives 0 if one of them is too long, which their reader will say. */
export function recordStartIn(
  bytes: Uint8Array,
  cut: number,
  dialect: Dialect,
  limits: WindowOptions,
): Promise<number> {
  const held = {
    source: { read: async (start: number, end: number) => bytes.subarray(start, end) },
    errorAt: async () => new MillraceError('LIMIT_EXCEEDED', tooLong(limits)),
  };
  return recordStart(held, cut, 0, dialect, limits).catch(() => 0);
}

function endsLine(bytes: Uint8Array, at: number): boolean {
  return bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF);
}

/** Not after an escape, which would leave a third reading: inside a field that has no quotes. */
function firstLineStart(bytes: Uint8Array, end: number, { escape: escaping, crIsText }: Dialect): number {
  for (let at = escaping === undefined ? 0 : 2; at < end; at++) {
    if (crIsText ? bytes[at] !== LF : !endsLine(bytes, at)) continue;
    const before = bytes[at] === LF && bytes[at - 1] === CR ? at - 2 : at - 1;
    if (escaping === undefined || bytes[before] !== escaping) return at + 1;
  }
  return -1;
}

/** The last offset after `start` and up to `end` at which a record starts, or -1. A line starts at `start`. */
function lastRecordStart(bytes: Uint8Array, start: number, end: number, inQuotes: boolean, dialect: Dialect): number {
  const { quote } = dialect;
  // A Buffer searches many bytes at a time.
  const all = nativeText(bytes) ?? bytes;
  const searched = all.subarray(0, quote === NO_BYTE ? 0 : end);
  if (needsCursor(all, dialect)) return lastByCursor(bytes, start, end, inQuotes, dialect);
  let last = -1;
  for (let at = start; at < end; ) {
    const found = searched.indexOf(quote, at);
    const next = found < 0 ? end : found;
    if (!inQuotes) {
      let back = next - 1;
      while (back >= at && !endsLine(bytes, back)) back--;
      if (back >= at) last = back + 1;
      inQuotes = startsField(bytes, next, start, dialect);
      at = next + 1;
    } else {
      inQuotes = bytes[next + 1] === quote;
      at = next + (inQuotes ? 2 : 1);
    }
  }
  return last;
}

function startsField(bytes: Uint8Array, at: number, start: number, { delimiter, trim }: Dialect): boolean {
  if (trim) while (at > start && bytes[at - 1] === 32) at--;
  return at === start || bytes[at - 1] === delimiter.charCodeAt(0) || bytes[at - 1] === LF || bytes[at - 1] === CR;
}

/** Whether more than quotes and the bytes before them decide where records start. */
function needsCursor(bytes: Uint8Array, dialect: Dialect): boolean {
  if (dialect.escape !== undefined && bytes.includes(dialect.escape)) return true;
  if (dialect.crIsText && bytes.includes(CR)) return true;
  return (dialect.comment !== undefined || !/^[\0-\x7f]$/.test(dialect.delimiter)) && bytes.includes(dialect.quote);
}

function lastByCursor(bytes: Uint8Array, start: number, end: number, inQuotes: boolean, dialect: Dialect): number {
  // The cursor needs a line end to stop on. A quote in place of the one before `start` puts it inside quotes.
  const copy = new Uint8Array(end + 2).fill(LF, Math.min(bytes.length, end + 1));
  copy.set(bytes.subarray(0, end + 1));
  if (inQuotes) copy[start - 1] = dialect.quote;
  const cursor = new Cursor(dialect).showBytes(copy, inQuotes ? start - 1 : start);
  let last = -1;
  while ((cursor.skipComment() || cursor.skipRecord()) && cursor.at <= end) last = cursor.at;
  return last;
}
