import type { FileRange } from '../../io/splits.js';
import type { DecodingOptions, TextFile } from './text-file.js';
import { TextWindow, tooLong, type WindowOptions } from './text-window.js';

export const MAX_LINE_BYTES = 16 << 20;

/** A window on the lines that start within `range`. */
export async function openLines(
  file: TextFile,
  range: FileRange,
  options: DecodingOptions,
  { size, hint }: Pick<WindowOptions, 'size' | 'hint'>,
): Promise<TextWindow> {
  const limits = { limit: options.maxRecordBytes ?? MAX_LINE_BYTES, size, hint };
  const start = await nextLineStart(file, range.start, limits);
  const end = range.end === undefined ? undefined : await nextLineStart(file, range.end, limits);
  return new TextWindow(file, start, end, limits);
}

/** The lines of a window's text, which ends with a line end. */
export function splitLines(text: string): string[] {
  if (text.includes('\r')) return text.split(/\r\n?|\n/).slice(0, -1);
  // `split` runs outside compiled code, and takes twice as long.
  const lines: string[] = [];
  for (let start = 0, end = text.indexOf('\n'); end >= 0; start = end + 1, end = text.indexOf('\n', start)) {
    lines.push(text.substring(start, end));
  }
  return lines;
}

/** The offset of the first line that starts at or after `cut`. */
async function nextLineStart(file: TextFile, cut: number, limits: WindowOptions): Promise<number> {
  if (cut === 0) return 0;
  for (let from = cut - 1, size = 4096; from - cut <= limits.limit; from += size, size = Math.min(size * 4, 1 << 20)) {
    const bytes = await file.source.read(from, from + size + 1);
    const at = bytes.findIndex((byte) => byte === 10 || byte === 13);
    if (at >= 0 && at < size) return from + at + (bytes[at] === 13 && bytes[at + 1] === 10 ? 2 : 1);
    if (bytes.length <= size) return from + bytes.length;
  }
  throw await file.errorAt({ start: cut, offset: 0 }, 'LIMIT_EXCEEDED', tooLong(limits));
}
