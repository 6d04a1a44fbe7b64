import { compile } from '../../codec/generate.js';
import { propertyKey } from '../../codec/object-shape.js';
import { Problem } from '../text/bad-rows.js';
import { POWERS_OF_TEN, seekSource } from '../text/generated-loops.js';
import type { WindowCursor } from '../text/window-cursor.js';

/*
 * Writes a loop for rows that are spelled like one sample row: the same keys, order and spacing around any values.
 * It compares that fixed text four bytes at a time, reads plain numbers and strings itself, and builds the row as one
 * literal. Other values go to `JSON.parse`, and at a row of another shape it stops.
 *
 * In the code, `k` is the scanner, `b` its bytes, `t` its text, `n` their length, `p` the offset, `c` the byte at `p`,
 * `h` the shift, and `f` and `g` the offset and shift at which the value began.
 */

export type FastLoop = <Stop>(scanner: WindowCursor, emit: (row: unknown) => Stop | undefined) => Stop | undefined;

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}:,]|[^\s[\]{}:,"]+/g;
const MAX_SAMPLE_LENGTH = 16 << 10;
const MAX_VALUES = 64;
const MAX_FIXED_BYTES = 2048;

/** A row as `fixed[0]`, a value, `fixed[1]`, and so on. */
interface Shape {
  readonly fixed: string[];
  /** The first token of each value in the sample. */
  readonly samples: string[];
  /** Source for the row, from the values `v0`, `v1` and so on. */
  readonly literal: string;
}

/** `sample` is valid JSON. Undefined if its shape would not repay a loop. */
export function fastLoop(sample: string, framing: string, owner: string): FastLoop | undefined {
  if (sample.length > MAX_SAMPLE_LENGTH || !/^[[{]/.test(sample)) return undefined;
  const shape = shapeOf(sample.trimEnd());
  if (shape.samples.length > MAX_VALUES || shape.fixed.join('').length > MAX_FIXED_BYTES) return undefined;
  return compile(`return ${loopSource(shape, framing)}`, { Problem, POWERS_OF_TEN }, owner);
}

function shapeOf(sample: string): Shape {
  const tokens = [...sample.matchAll(TOKEN)];
  const fixed: string[] = [];
  const samples: string[] = [];
  let next = 0;
  let fixedFrom = 0;

  const value = (): string => {
    const top = next === 0;
    const first = tokens[next++];
    // An array inside a row varies in length, so it counts as one value.
    if (first[0] === '{' || (first[0] === '[' && top)) {
      const items: string[] = [];
      while (!'}]'.includes(tokens[next][0])) {
        if (tokens[next][0] === ',') next++;
        if (first[0] === '{') next += 2;
        items.push((first[0] === '{' ? `${propertyKey(JSON.parse(tokens[next - 2][0]))}: ` : '') + value());
      }
      return first[0] + items.join(', ') + tokens[next++][0];
    }
    for (let depth = first[0] === '[' ? 1 : 0; depth > 0; next++) {
      if ('[]'.includes(tokens[next][0])) depth += tokens[next][0] === '[' ? 1 : -1;
    }
    fixed.push(sample.slice(fixedFrom, first.index));
    fixedFrom = (tokens[next - 1].index as number) + tokens[next - 1][0].length;
    return `v${samples.push(first[0]) - 1}`;
  };
  const literal = value();
  fixed.push(sample.slice(fixedFrom));
  return { fixed, samples, literal };
}

function loopSource({ fixed, samples, literal }: Shape, framing: string): string {
  const steps = samples.map((sample, index) => fixedSource(fixed[index]) + valueSource(`v${index}`, sample));
  const lineEnd = 'if (b[p] !== 10 && b[p] !== 13) break;';
  // Where the next object follows at once, there is no separator to step over.
  const separator =
    { array: 'if (b[p] !== 44) break;', values: `if (b[p] === 123) p--; else ${lineEnd}` }[framing] ?? lineEnd;
  return `(k, emit) => {
    const b = k.bytes, t = k.text, n = k.length | 0, view = k.view;
    let at = k.at | 0, shift = k.shift | 0, hits = 0, stop;
    rows: while (at < n) {
      let p = at, h = shift, c = 0, f = 0, g = 0;
      ${steps.join('\n')}
      ${fixedSource(fixed[samples.length])}
      ${separator}
      do c = b[++p]; while (p < n && (c === 10 || c === 32 || c === 13 || c === 9));
      at = p;
      shift = h;
      hits++;
      stop = emit(${literal});
      if (stop !== undefined) break;
    }
    k.at = at;
    k.shift = shift;
    k.learner.hits += hits;
    return stop;
  }`;
}

/** Checks that `text` comes next, with at least one byte of the window after it. */
function fixedSource(text: string): string {
  const bytes = new TextEncoder().encode(text);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const differences = [`p + ${bytes.length} >= n`];
  for (let at = 0; at < bytes.length; at += bytes.length < 4 ? 1 : 4) {
    const word = Math.min(at, bytes.length - 4);
    if (word < 0) differences.push(`b[p + ${at}] !== ${view.getInt8(at)}`);
    else differences.push(`view.getInt32(p + ${word}, true) !== ${view.getInt32(word, true)}`);
  }
  const shift = bytes.length - text.length;
  return `if (${differences.join(' || ')}) break; p += ${bytes.length}; ${shift > 0 ? `h += ${shift};` : ''}`;
}

/** The fixed text that follows decides whether the value really ended where this stops. */
function valueSource(value: string, sample: string): string {
  const string = `
    if (c === 34) {
      p++;
      ${seekSource(32, 34, 92)}
      if (c === 34 && p < n) { ${value} = t.substring(f + 1 - g, p - h); p++; break value; }
    }`;
  // Up to 15 digits and a power of ten are both exact as doubles, so one division rounds correctly.
  const digits = 'for (; c >= 48 && c <= 57 && p < n; c = b[++p]) x = x * 10 + (c - 48);';
  const number = `
    if (c <= 57 && c >= 45) {
      const negative = c === 45;
      if (negative) c = b[++p];
      const first = p;
      let x = 0;
      ${digits}
      const point = p;
      if (c === 46) { c = b[++p]; ${digits} }
      if (point > first && (b[first] !== 48 || point === first + 1) && p !== point + 1 && (c | 32) !== 101) {
        if (p - first <= 15) {
          if (p > point) x /= POWERS_OF_TEN[p - point - 1];
          ${value} = negative ? -x : x;
          break value;
        }
        if (p > point) { ${value} = +t.substring(f - g, p - g); break value; }
      }
    }`;
  const word = (text: string) => {
    const same = [...text].map((letter, at) => `b[f + ${at}] === ${letter.charCodeAt(0)}`).join(' && ');
    return `if (${same}) { ${value} = ${text}; p = f + ${text.length}; break value; }`;
  };
  const kinds = { '"': string, t: word('true') + word('false'), f: word('false') + word('true'), '[': '' };
  const usual = sample === 'null' ? `${string} else ${number}` : (kinds[sample[0] as keyof typeof kinds] ?? number);
  return `
    let ${value};
    f = p; g = h; c = b[p];
    value: {
      ${usual}
      ${word('null')}
      ${word('NaN')}
      k.at = f; k.shift = g;
      if (b[f] <= 32 || !k.passValue() || (${value} = k.parse(f, g)) instanceof Problem) break rows;
      p = k.at | 0; h = k.shift | 0;
    }`;
}
