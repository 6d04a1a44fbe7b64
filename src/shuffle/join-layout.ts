import { DateView } from '../codec/date-view.js';
import { compile } from '../codec/generate.js';
import { DATE_VIEW, isOrdinaryArray } from '../codec/kinds.js';
import type { Fields } from '../codec/shapes.js';
import { sizeOf } from '../codec/size.js';
import { fieldNeed, itemNeed, type Need } from '../schema/need.js';

const MAX_PARTS = 96;
/** A longer array is a list, and the next value's would have another length. */
const MAX_TUPLE = 8;

/** The needed parts of a table's values, row after row. */
export interface Cells {
  numbers: Float64Array;
  others: unknown[];
}

/** Takes values of one shape apart, and builds them afresh. */
export interface Layout {
  /** How many of each kind of cell a row has. */
  readonly numbers: number;
  readonly others: number;
  /** Gives the heap bytes that the row's other cells keep alive, or -1 for a value of another shape, adding none of those. */
  put(cells: Cells, row: number, value: unknown): number;
  get(cells: Cells, row: number): unknown;
}

/** Undefined if `sample` is not made of plain objects, tuples, dates and primitives, or if code may not be generated. */
export function layoutOf(sample: unknown, need: Need): Layout | undefined {
  const checks: string[] = [];
  const numbers: string[] = [];
  const others: string[] = [];
  let parts = 0;
  let regular = true;

  /** Adds the checks on what `source` reads, and gives the expression that builds it again. */
  function describe(value: unknown, wanted: Need, source: string): string {
    if (wanted === 'none') return 'undefined';
    const v = `v${parts++}`;
    const check = (unfit: string) => checks.push(`const ${v} = ${source}; if (${unfit}) return -1;`);
    const number = (read: string) => `numbers[n + ${numbers.push(read) - 1}]`;
    const notObject = `typeof ${v} !== 'object' || ${v} === null`;
    if (typeof value === 'number') {
      check(`typeof ${v} !== 'number'`);
      return number(v);
    }
    if (typeof value !== 'object' || value === null) {
      check(`typeof ${v} === 'object' && ${v} !== null`);
      return `others[o + ${others.push(v) - 1}]`;
    }
    const prototype = Object.getPrototypeOf(value);
    if (DATE_VIEW in value) {
      check(`${notObject} || ${v}[DATE_VIEW] !== true`);
      return `new DateView(${number(`${v}.getTime()`)})`;
    }
    if (prototype === Date.prototype) {
      check(`${notObject} || Object.getPrototypeOf(${v}) !== Date.prototype`);
      return `new Date(${number(`${v}.getTime()`)})`;
    }
    if (parts < MAX_PARTS && Array.isArray(value) && value.length <= MAX_TUPLE) {
      const holes = Array.from(value, (_, i) => ` || (${v}[${i}] === undefined && !(${i} in ${v}))`).join('');
      check(`!Array.isArray(${v}) || ${v}.length !== ${value.length} || !isOrdinaryArray(${v})${holes}`);
      return `[${Array.from(value, (item, i) => describe(item, itemNeed(wanted, i), `${v}[${i}]`))}]`;
    }
    const names = prototype === Object.prototype ? Object.keys(value) : undefined;
    if (!names || parts + names.length >= MAX_PARTS) {
      regular = false;
      return '';
    }
    check(notObject);
    checks.push(`at = 0; for (const name in ${v}) if (name !== ${listed(names)}) return -1;
      if (at !== ${names.length} || Object.getPrototypeOf(${v}) !== Object.prototype) return -1;`);
    const fields = names.flatMap((name) => {
      const part = fieldNeed(wanted, name);
      const literal = JSON.stringify(name);
      if (part === 'none') return [];
      // In a literal, only a computed __proto__ is an ordinary field.
      const label = name === '__proto__' ? `[${literal}]` : literal;
      return `${label}: ${describe((value as Fields)[name], part, `${v}[${literal}]`)}`;
    });
    return `{ ${fields} }`;
  }

  const lists: string[] = [];
  const listed = (names: string[]): string => `lists[${lists.push(JSON.stringify(names)) - 1}][at++]`;
  const built = describe(sample, need, 'value');
  if (!regular) return undefined;
  const places = `const n = row * ${numbers.length}, o = row * ${others.length};`;
  const source = `const lists = [${lists}];
    return {
      numbers: ${numbers.length},
      others: ${others.length},
      put({ numbers, others }, row, value) {
        let at;
        ${checks.join('\n')}
        ${places}
        ${numbers.map((read, i) => `numbers[n + ${i}] = ${read};`).join('')}
        ${others.map((read) => `others.push(${read});`).join('')}
        return 0${others.map((read) => ` + sizeOf(${read})`).join('')};
      },
      get({ numbers, others }, row) { ${places} return ${built}; },
    };`;
  return compile(source, { DateView, DATE_VIEW, isOrdinaryArray, sizeOf }, 'join');
}
