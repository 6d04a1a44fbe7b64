import { Problem } from '../bad-rows.js';
import { compileLoop, POWERS_OF_TEN, propertyKey, seekSource } from '../generated-loops.js';
import type { Field, Layout } from './layout.js';
import type { FastLoop } from './scanner.js';

/*
 * Writes the loop for one layout. With every field inline and the row as one literal, V8 can inline `emit` and never
 * allocate the row. The loop knows only the common spellings: it asks the cursor for any other field, and gives up
 * any other row, so the grammar and its errors stay in one place.
 *
 * In the code, `k` is the scanner, `b` its bytes, `t` its text, `n` their length, `p` the offset, `c` the byte at `p`,
 * `h` the shift, and `f` and `g` the offset and shift at which the field began.
 */

/** V8 is slow to optimise a long function and in the end refuses, so later fields are read by calls. */
const MAX_INLINE_FIELDS = 40;
const MAX_FIELDS = 1000;

export function fastLoop(layout: Layout, owner: string): FastLoop | undefined {
  if (layout.fields.length > MAX_FIELDS) return undefined;
  return compileLoop(loopSource(layout), owner, { Problem, POWERS_OF_TEN });
}

function loopSource(layout: Layout): string {
  const { fields, width, columnCount, dialect, headerBytes } = layout;
  const { delimiter } = dialect;
  const indexAt = new Map(fields.map(({ position }, index) => [position, index]));
  const steps: string[] = [];
  for (let position = 0; position < width; position++) {
    const last = position === width - 1;
    const ends = last ? '(c === 10 || c === 13)' : `c === ${delimiter}`;
    const index = indexAt.get(position);
    const inline = steps.length < MAX_INLINE_FIELDS;
    if (position >= columnCount) {
      steps.push(`c = b[p]; if (!(${ends})) break rows; p++;`);
    } else if (index !== undefined) {
      steps.push(`let v${index}; ${fieldSource(layout, fields[index], index, ends, inline)}`);
    } else {
      let run = 1;
      while (position + 1 < columnCount - 1 && !indexAt.has(position + 1)) [position, run] = [position + 1, run + 1];
      steps.push(`for (let i = 0; i < ${run}; i++) { ${fieldSource(layout, undefined, -1, ends, inline)} }`);
    }
  }
  const header = headerBytes && `(c === -17 || (c === ${headerBytes[0]} && b[p + 1] === ${headerBytes[1]}))`;
  return `(k, emit) => {
    const b = k.bytes, view = k.view, t = k.text, n = k.length | 0;
    let at = k.at | 0, shift = k.shift | 0, stop;
    rows: while (at < n) {
      let p = at, h = shift, c = b[p], f = 0, g = 0;
      if ((c <= 32 || c === ${delimiter}) && c >= 0 && k.isBlank(p)) break;
      ${header ? `if (${header} && k.isHeader(p)) break;` : ''}
      ${steps.join('\n')}
      at = c === 13 && b[p] === 10 ? p + 1 : p;
      shift = h;
      stop = emit({ ${fields.map(({ name }, index) => `${propertyKey(name)}: v${index}`).join(', ')} });
      if (stop !== undefined) break;
    }
    k.at = at;
    k.shift = shift;
    return stop;
  }`;
}

/** Reads a field into `v<index>`, or with no `field` passes over it, and steps past the byte that `ends` it. */
function fieldSource(layout: Layout, field: Field | undefined, index: number, ends: string, inline: boolean): string {
  const value = `v${index}`;
  const typed = field !== undefined && field.type !== 'string';
  const convert = `${value} = k.converters[${index}](${value}); if (${value} instanceof Problem) break rows;`;
  const general = `
    k.at = f; k.shift = g; k.problem = undefined;
    if ((${field ? `${value} = ` : ''}k.field()) === undefined || k.problem !== undefined) break rows;
    p = k.at | 0; h = k.shift | 0; c = b[p];
    if (!(${ends})) break rows;`;

  let body: string;
  if (!inline) {
    body = general + (typed ? convert : '');
  } else if (field?.type === 'number' && ![...layout.nullValues].some((text) => /^[-\d.,]+$/.test(text))) {
    body = `field: { ${numberSource(layout, value, ends)} ${general} ${convert} }`;
  } else {
    body = `field: { ${textSource(layout, field && value, ends)} ${general} } ${typed ? convert : ''}`;
  }
  return `f = p; g = h; ${body} p++;`;
}

function textSource({ dialect: { delimiter, quote, trim } }: Layout, value: string | undefined, ends: string): string {
  const take = (start: string, end: string) => (value ? `${value} = t.substring(${start}, ${end});` : '');
  return `
    c = b[p];
    ${trim ? 'while (c === 32) c = b[++p]; f = p;' : ''}
    if (c !== ${quote}) {
      ${seekSource(14, delimiter)}
      if (${ends}${trim ? ' && (p === f || b[p - 1] !== 32)' : ''}) { ${take('f - g', 'p - h')} break field; }
    } else {
      p++;
      ${seekSource(14, quote)}
      if (c === ${quote}) {
        c = b[++p];
        if (${ends}) { ${take('f + 1 - g', 'p - 1 - h')} break field; }
      }
    }`;
}

/** Up to 15 digits and a power of ten are both exact as doubles, so one division rounds correctly. */
function numberSource({ dialect: { delimiter, quote, trim }, numbers }: Layout, value: string, ends: string): string {
  const mark = (numbers.mark ?? (numbers.pointByDefault ? '.' : undefined))?.charCodeAt(0);
  const digits = 'for (; c >= 48 && c <= 57; c = b[++p]) x = x * 10 + (c - 48);';
  const fraction = `
    if (c === ${mark} && p > first${mark === delimiter ? ' && inQuotes' : ''}) {
      const point = p;
      c = b[++p];
      ${digits}
      if (p - first <= 16) x /= POWERS_OF_TEN[p - point - 1];
      most = 16;
    }`;
  return `
    c = b[p];
    ${trim ? 'while (c === 32) c = b[++p];' : ''}
    const inQuotes = c === ${quote};
    if (inQuotes) c = b[++p];
    const negative = c === 45;
    if (negative) c = b[++p];
    const first = p;
    let x = 0, most = 15;
    ${digits}
    ${mark === undefined ? '' : fraction}
    if (p > first && p - first <= most && (!inQuotes || c === ${quote})) {
      if (inQuotes) c = b[++p];
      if (${ends}) { ${value} = negative ? -x : x; break field; }
    } else if (p === f && ${ends}) { ${value} = null; break field; }`;
}
