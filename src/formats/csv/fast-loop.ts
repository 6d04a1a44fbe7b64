import { compile } from '../../codec/generate.js';
import { propertyKey } from '../../codec/object-shape.js';
import { Problem } from '../text/bad-rows.js';
import type { Field, Layout } from './layout.js';
import type { FastLoop } from './scanner.js';
import { ASK, canTokenise, EMPTY, isPlainNumber, tokenArrays } from './tokens.js';

/*
 * Writes the loop that makes one layout's rows from tokens. With the row as one literal, V8 can inline `emit` and never
 * allocate the row. The loop asks the cursor for any unusual field, and gives up any unusual row, so the grammar and
 * its errors stay in one place.
 *
 * In the code, `k` is the scanner, `t` its text, `w` and `d` the tokens as words and doubles, and `i` the record's.
 */

export function fastLoop(layout: Layout, owner: string): FastLoop | undefined {
  if (!canTokenise(layout)) return undefined;
  const { words, numbers } = tokenArrays();
  return compile(`return ${loopSource(layout)}`, { Problem, w: words, d: numbers }, owner);
}

function loopSource(layout: Layout): string {
  const { fields } = layout;
  return `(k, tokens, emit) => {
    const t = k.text, end = tokens.end | 0;
    let i = tokens.next | 0, stop;
    while (i < end && w[2 * i + 1] === 0) {
      ${fields.map((field, index) => fieldSource(layout, field, index)).join('\n')}
      i = (i + ${fields.length + 1}) | 0;
      stop = emit({ ${fields.map(({ name }, index) => `${propertyKey(name)}: v${index}`).join(', ')} });
      if (stop !== undefined) break;
    }
    tokens.next = i;
    return stop;
  }`;
}

/** Reads a field into `v<index>`, or leaves the loop if it holds a bad value. */
function fieldSource(layout: Layout, field: Field, index: number): string {
  const value = `v${index}`;
  const token = `i + ${index + 1}`;
  const [first, second] = [0, 1].map((half) => `w[2 * i + ${2 * index + 2 + half}]`);
  const convert = `${value} = k.converters[${index}](${value}); if (${value} instanceof Problem) break;`;
  if (isPlainNumber(field, layout)) {
    // A whole number goes through an integer, or V8 would box it in every row that is kept.
    return `let ${value} = d[${token}];
      if (${value} === ${value}) { if ((${value} | 0) === ${value}) ${value} |= 0; }
      else if (${second} === ${EMPTY}) ${value} = null;
      else { ${value} = k.fieldAt(${token}); ${convert} }`;
  }
  return `let ${value} = ${second} === ${ASK} ? k.fieldAt(${token}) : t.substring(${first}, ${second});
    ${field.type === 'string' ? '' : convert}`;
}
