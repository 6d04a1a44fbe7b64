import { compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import type { Need } from '../../schema/need.js';
import type { WindowCursor } from '../text/window-cursor.js';
import { parseJson } from './parse.js';
import { type Selection, selectionOf, WHOLE } from './selection.js';
import {
  ABSENT,
  ARRAY,
  DOUBLE,
  ESCAPED,
  FALSE,
  INTEGER,
  NULL,
  NUMERAL,
  OBJECT,
  STRING,
  Tokens,
  TRUE,
} from './tokens.js';

/** Emits rows with only their needed parts, whatever their shapes, and stops at the first that the kernel leaves. */
export interface NarrowLoop {
  readonly tokens: Tokens;
  run<Stop>(cursor: WindowCursor, tokens: Tokens, emit: (row: unknown) => Stop | undefined): Stop | undefined;
}

/** Undefined where objects are needed whole, which `JSON.parse` does as well, and where the kernel cannot run. */
export function narrowLoop(need: Need, framing: string, exact: boolean, owner: string): NarrowLoop | undefined {
  const selection = selectionOf(need);
  const tokens = selection && !selection.fields ? undefined : Tokens.for(selection, framing);
  if (!tokens) return undefined;
  // `W` and `F` are the kernel's memory as words and as doubles, and each `t` is the index in `W` of a token.
  const source = `
    const W = words, F = new Float64Array(W.buffer), anyValue = reader(W, F, ${exact});
    return (cursor, tokens, emit) => {
      const text = tokens.text, end = tokens.end;
      let row, next = tokens.next, stop;
      do {
        row = next;
        next = W[row >> 2];
        ${valueSource(selection, 'v', '(row >> 2) + 4')}
        stop = emit(v);
      } while (stop === undefined && next < end);
      tokens.leave(cursor, row);
      return stop;
    };`;
  const run = compile<NarrowLoop['run']>(source, { words: tokens.words, reader, setField }, owner);
  return run && { tokens, run };
}

/** Statements that declare `name`, and build in it the value of the token at `index`. A missing field is undefined. */
function valueSource(selection: Selection | undefined, name: string, index: string): string {
  if (!selection) return `const ${name} = null;`;
  const [t, kind] = [`t${name}`, `k${name}`];
  const start = `const ${t} = ${index}, ${kind} = W[${t}]; let ${name};`;
  const other = `${name} = anyValue(${t}, text);`;
  const leaf = `
    if (${kind} === ${STRING}) ${name} = text.substring(W[${t} + 2], W[${t} + 3]);
    else if (${kind} === ${INTEGER}) ${name} = W[${t} + 2];
    else if (${kind} === ${DOUBLE}) ${name} = F[(${t} >> 1) + 1];
    else ${other}`;
  if (selection === WHOLE) return start + leaf;
  const array = `
    ${name} = [];
    for (let left = W[${t} + 3], item = W[${t} + 2] >> 2; left > 0; left--) {
      ${valueSource(selection.items, `${name}i`, 'item')}
      ${name}.push(${name}i);
      ${selection.items ? 'item = W[item + 1] >> 2;' : ''}
    }`;
  return `${start}
    if (${kind} === ${OBJECT}) { ${objectSource(selection.fields ?? [], name, `W[${t} + 2] >> 2`)} }
    else if (${kind} === ${ARRAY}) { ${array} }
    else ${other}`;
}

/** A field that a row lacks stays missing, since a spread would tell it from one that is undefined. */
function objectSource(fields: NonNullable<Selection['fields']>, name: string, first: string): string {
  const names = fields.map(([field]) => field);
  const local = (index: number) => `${name}_${index}`;
  const assign = (field: string, index: number) =>
    field === '__proto__'
      ? `setField(${name}, '__proto__', ${local(index)});`
      : `${name}[${JSON.stringify(field)}] = ${local(index)};`;
  return `
    const s${name} = ${first};
    ${fields.map(([, inner], index) => valueSource(inner, local(index), `s${name} + ${index * 4}`)).join('\n')}
    if (${names.map((_, index) => `${local(index)} !== undefined`).join(' && ') || true}) {
      ${name} = ${objectLiteral(names, local)};
    } else {
      ${name} = {};
      ${names.map((field, index) => `if (${local(index)} !== undefined) ${assign(field, index)}`).join('\n')}
    }`;
}

/** Gives a function that builds the value of any token that is needed whole. */
function reader(words: Int32Array, numbers: Float64Array, exact: boolean): (token: number, text: string) => unknown {
  return function anyValue(token, text): unknown {
    const kind = words[token];
    const first = words[token + 2];
    const second = words[token + 3];
    switch (kind) {
      case ABSENT:
        return undefined;
      case NULL:
        return null;
      case TRUE:
      case FALSE:
        return kind === TRUE;
      case INTEGER:
        return first;
      case DOUBLE:
        return numbers[(token >> 1) + 1];
      case STRING:
        return text.substring(first, second);
      case ARRAY: {
        const items: unknown[] = [];
        for (let item = first >> 2; items.length < second; item = words[item + 1] >> 2)
          items.push(anyValue(item, text));
        return items;
      }
      case NUMERAL:
        return +text.substring(first, second);
      case ESCAPED:
        return JSON.parse(text.substring(first, second));
      default:
        return parseJson(text.substring(first, second), exact);
    }
  };
}
