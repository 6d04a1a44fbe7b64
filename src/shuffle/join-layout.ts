import { DateView } from '../codec/date-view.js';
import { FINE } from '../codec/fine-time.js';
import { compile } from '../codec/generate.js';
import { DATE_VIEW } from '../codec/kinds.js';
import type { Fields } from '../codec/shapes.js';
import type { Need } from '../schema/need.js';
import { unboxed } from './pair-batch.js';
import { isDate, type Template, templateOf } from './template.js';
import { literal, takeApart } from './template-code.js';

/** The needed leaves of a table's values, row after row. */
export interface Cells {
  numbers: Float64Array;
  others: unknown[];
  /** Adds to `others`, and gives the heap bytes that this keeps alive. */
  addOther(leaf: unknown): number;
}

/** Takes values of one template apart, and builds them afresh. */
export interface Layout {
  /** How many of each kind of cell a row has. */
  readonly numbers: number;
  readonly others: number;
  /** Gives the heap bytes that the row's other cells keep alive. For a value that does not fit, adds none and gives -1. */
  put(cells: Cells, row: number, value: unknown): number;
  get(cells: Cells, row: number): unknown;
}

/** Undefined if `sample` is not made of plain objects, tuples, dates and primitives, or if code may not be generated. */
export function layoutOf(sample: unknown, need: Need): Layout | undefined {
  const template = isObject(sample) ? templateOf(sample, need) : 'any';
  const samples = template && leavesOf(template, sample);
  if (!samples || samples.some((leaf) => isObject(leaf) && (!isDate(leaf) || FINE in leaf))) return undefined;
  const { constants, source, leaves } = takeApart(template, 'return -1;');
  const numbers: string[] = [];
  const others: string[] = [];
  const number = (read: string): string => `numbers[n + ${numbers.push(read) - 1}]`;
  // For each leaf, the test that it does not fit and the code that gives it back.
  const cells = samples.map((leaf, index): [misfit: string, get: string] => {
    const [v] = leaves[index];
    const object = `(typeof ${v} === 'object' && ${v} !== null)`;
    // A boxed whole number would change the hidden class of every object of its shape.
    if (typeof leaf === 'number') {
      return [`typeof ${v} !== 'number'`, Number.isInteger(leaf) ? `unboxed(${number(v)})` : number(v)];
    }
    if (!isObject(leaf)) return [object, `others[o + ${others.push(v) - 1}]`];
    const time = number(`${v}.getTime()`);
    const other = `!${object} || ${v}[FINE] !== undefined`;
    if (DATE_VIEW in leaf) return [`${other} || ${v}[DATE_VIEW] !== true`, `new DateView(${time})`];
    return [`${other} || Object.getPrototypeOf(${v}) !== Date.prototype`, `new Date(${time})`];
  });
  const places = `const n = row * ${numbers.length}, o = row * ${others.length};`;
  let next = 0;
  const code = `${constants} return {
    numbers: ${numbers.length},
    others: ${others.length},
    put(cells, row, v) {
      const { numbers } = cells;
      ${source}
      ${cells.map(([misfit]) => `if (${misfit}) return -1;`).join('\n')}
      ${places}
      ${numbers.map((read, index) => `numbers[n + ${index}] = ${read};`).join('')}
      return 0${others.map((read) => ` + cells.addOther(${read})`).join('')};
    },
    get({ numbers, others }, row) { ${places} return ${literal(template, () => cells[next++][1])}; },
  };`;
  return compile(code, { DateView, DATE_VIEW, FINE, unboxed }, 'join');
}

/** The needed ones, in the order in which generated code names them. */
function leavesOf(template: Template, value: unknown): unknown[] {
  if (typeof template === 'string') return template === 'none' ? [] : [value];
  const parts = value as Fields;
  if (Array.isArray(template)) return template.flatMap((item, index) => leavesOf(item, parts[index]));
  return template.fields.flatMap((field, index) => leavesOf(field, parts[template.names[index]]));
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}
