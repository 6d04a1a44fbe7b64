import { DateView } from '../../codec/date-view.js';
import { compile } from '../../codec/generate.js';
import { objectLiteral } from '../../codec/object-shape.js';
import { dateForm } from '../../schema/need.js';
import type { Dictionaries } from './dictionary.js';
import type { Kernel } from './kernel.js';
import type { Layout } from './layout.js';
import type { FastPath } from './scanner.js';
import { MAX_FIELDS, type TokenColumn, Tokens } from './tokens.js';

/*
 * Writes the loop that makes one layout's rows from tokens. With the row as one literal, V8 can inline `emit` and never
 * allocate the row.
 *
 * In the code, `t` is the window's text, `i` the record and `j` twice that. `w`, `d` and `b` are the kernel's memory as
 * words, doubles and bigints: V8 reads an array that is a constant several times as fast.
 */

export function rowPath(dictionaries: Dictionaries, layout: Layout, owner: string): FastPath | undefined {
  if (layout.fields.length > MAX_FIELDS) return undefined;
  const tokens = new Tokens(dictionaries, layout, layout.fields);
  const { words, numbers, bigints, id } = tokens.kernel;
  const scope = { DateView, w: words, d: numbers, b: bigints };
  const loop = compile<FastPath['loop']>(`return ${loopSource(tokens)}`, scope, `${id} ${owner}`);
  return loop && { tokens, loop };
}

function loopSource({ columns, kernel }: Tokens): string {
  const built = [...columns.entries()].filter(([, { field }]) => field.need !== 'none');
  const texts = built.filter(([, { dictionary }]) => dictionary);
  const row = objectLiteral(
    built.map(([, { field }]) => field.name),
    (at) => `v${built[at][0]}`,
  );
  return `(tokens, t, emit) => {
    const others = tokens.others;
    ${texts.map(([index]) => `const s${index} = tokens.columns[${index}].strings;`).join('\n')}
    let i = tokens.next | 0, stop;
    while (w[${kernel.RECORDS >> 2} + i] !== 0) {
      const j = i << 1;
      ${built.map(([index, column]) => valueSource(column, index, kernel)).join('\n')}
      i = (i + 1) | 0;
      stop = emit(${row});
      if (stop !== undefined) break;
    }
    tokens.next = i;
    return stop;
  }`;
}

/** Reads a field into `v<index>`. */
function valueSource({ field, address, dictionary }: TokenColumn, index: number, { OTHER }: Kernel): string {
  const v = `v${index}`;
  const [low, high] = [0, 1].map((half) => `w[${(address >> 2) + half} + j]`);
  const token = `${address >> 3} + i`;
  const orOther = (value: string) => `${high} === ${OTHER} ? others[${low}] : ${value}`;
  switch (field.type) {
    case 'string': {
      const cut = orOther(`t.substring(${low}, ${high})`);
      return `const ${v} = ${dictionary ? `s${index} !== undefined ? s${index}[w[${address >> 2} + i]] : ${cut}` : cut};`;
    }
    case 'number':
      // A whole number goes through an integer, or V8 would box it in every row that is kept.
      return `let ${v} = d[${token}];
        if (${v} !== ${v}) ${v} = others[${low}]; else if ((${v} | 0) === ${v}) ${v} |= 0;`;
    case 'bigint':
      return `const ${v} = ${orOther(`b[${token}]`)};`;
    case 'boolean':
      return `const ${v} = ${orOther(`${high} !== 0`)};`;
    case 'date': {
      const form = dateForm(field.need);
      const time = `let ${v} = ${orOther(`d[${token}]`)};`;
      return form === 'number'
        ? time
        : `${time} if (${v} !== null) ${v} = new ${form === 'view' ? 'DateView' : 'Date'}(${v});`;
    }
  }
}
