// Writes the loop that makes a row group's rows. With the callbacks inlined in it, V8 need not allocate them.
// The text depends on the kinds of the needed values alone. Widths, scales, dictionaries and nulls differ from one row
// group to the next, so they are tested as the loop runs, and V8 leaves out the branches that were never taken.

import { DateView } from '../codec/date-view.js';
import { compile } from '../codec/generate.js';
import { objectLiteral, setField } from '../codec/object-shape.js';
import type { Emit, Inlined } from './inlined.js';
import { Held } from './row-group.js';
import type { ListView, NumberView, PlaceView, VariantView } from './views.js';

const MAX_LITERAL_ITEMS = 64;

/** How to make one row. */
export interface RowCode {
  /** Given its `index`, these make the `row`. Only escaped field names enter them from the rows. */
  readonly statements: string;
  /** What they read. */
  readonly inputs: readonly unknown[];
}

export type Scan = <Stop>(
  inputs: readonly unknown[],
  cursor: { next: number; readonly end: number; readonly selected: Uint16Array | undefined },
  emit: Emit<Stop>,
) => Stop | undefined;

/** For a value that is in no variant. As a call, it is left out of the compiled loop until it has been made once. */
function nothing(index: number): null | undefined {
  return index === ~Held.Null ? null : undefined;
}

export function rowCode(rows: PlaceView | undefined): RowCode {
  const writer = new RowWriter();
  const row = writer.place(rows, 'index');
  return { statements: `${writer.lines.join('\n')} const row = ${row};`, inputs: writer.inputs };
}

/** Only where code may be generated. */
export function compileScan({ statements, inputs }: RowCode, consumer: Inlined | undefined): Scan {
  // Nothing is stored on the way out: V8 compiles the loop before it has ever ended, and would drop that code there.
  const source = `return (inputs, cursor, emit) => {
    ${inputs.map((_, index) => `const in${index} = inputs[${index}];`).join('')}
    ${consumer ? `const { ${consumer.names} } = emit.inlined.values();` : ''}
    const { end, selected } = cursor;
    for (let next = cursor.next; next < end; next++) {
      cursor.next = next + 1;
      const index = selected === undefined ? next : selected[next];
      ${statements}
      { ${consumer?.statements ?? 'const stop = emit(row); if (stop !== undefined) return stop;'} }
    }
  };`;
  return compile(source, { DateView, setField, nothing }) as Scan;
}

/** Each method adds statements, and gives an expression for the value at the index that `at` names. */
class RowWriter {
  readonly inputs: unknown[] = [];
  readonly lines: string[] = [];
  private names = 0;

  place(view: PlaceView | undefined, at: string): string {
    if (!view) return '0';
    const { variants } = view;
    const { lines } = this;
    const [indices, index, value] = [this.input(view.indices), this.name(), this.name()];
    lines.push(`const ${index} = ${indices} === undefined ? ${at} : ${indices}[${at}]; let ${value};`);
    lines.push(`if (${index} < 0) ${value} = nothing(${index});`);
    const tags = variants.length > 1 && this.input(view.tags);
    for (const [number, variant] of variants.entries()) {
      lines.push(
        number < variants.length - 1 ? `else if (${tags}[${at}] === ${Held.FirstVariant + number}) {` : 'else {',
      );
      lines.push(`${value} = ${this.variant(variant, index)}; }`);
    }
    return value;
  }

  private variant(view: VariantView, at: string): string {
    switch (view.kind) {
      case 'object':
        return this.object(view.names, view.places, at);
      case 'tuple':
        return `[${view.places.map((place) => this.place(place, at))}]`;
      case 'list':
        return this.list(view, at);
      case 'string': {
        const [texts, codes, dictionary] = [view.texts, view.codes, view.dictionary].map((part) => this.input(part));
        return `${codes} === undefined ? ${texts}.at(${at}) : ${dictionary}[${codes}[${at}]]`;
      }
      case 'encoded': {
        const decoder = this.input(view.decoder);
        this.lines.push(`${decoder}.pos = ${this.input(view.offsets)}[${at}];`);
        return `${decoder}.read()`;
      }
      case 'bigint':
        return `${this.input(view.values)}[${at}]`;
      default:
        return this.number(view)(at);
    }
  }

  private list({ type, offsets, items, length = Infinity }: ListView, at: string): string {
    const starts = this.input(offsets);
    const [list, start, end, item] = Array.from({ length: 4 }, () => this.name());
    this.lines.push(`const ${start} = ${starts}[${at}];`);
    const numbers = items?.tags ? undefined : items?.variants[0];
    // A vector is quicker to make as a literal, and to read too, as V8 then knows that it has no holes.
    if (type === 'Array' && numbers?.kind === 'number' && length <= MAX_LITERAL_ITEMS) {
      const number = this.number(numbers);
      return `[${Array.from({ length }, (_, index) => number(`${start} + ${index}`))}]`;
    }
    this.lines.push(`const ${end} = ${starts}[${at} + 1], ${list} = new ${type}(${end} - ${start});
      for (let ${item} = ${start}; ${item} < ${end}; ${item}++) {`);
    this.lines.push(`${list}[${item} - ${start}] = ${this.place(items, item)}; }`);
    return list;
  }

  private number(view: NumberView): (at: string) => string {
    const [stored, base, scale] = [view.stored, view.base, view.scale].map((part) => this.input(part));
    return (at) => {
      const whole = `(${stored}[${at}] + ${base})`;
      if (view.kind === 'boolean') return `${whole} !== 0`;
      const time = `${whole} * ${scale}`;
      if (view.kind === 'date')
        return { number: time, view: `new DateView(${time})`, date: `new Date(${time})` }[view.form];
      // Whole numbers stay clear of the division, so that they stay integers to V8. A base of 0 would turn -0 into 0.
      return `${scale} !== 1 ? ${whole} / ${scale} : ${base} !== 0 ? ${whole} : ${stored}[${at}]`;
    };
  }

  private object(names: readonly string[], places: readonly PlaceView[], at: string): string {
    const values = places.map((place) => this.place(place, at));
    const optional = places.findIndex((place) => place.optional);
    if (optional < 0) return objectLiteral(names, (index) => values[index]);
    const object = this.name();
    this.lines.push(`const ${object} = ${objectLiteral(names.slice(0, optional), (index) => values[index])};`);
    for (let index = optional; index < names.length; index++) {
      const [name, value] = [JSON.stringify(names[index]), values[index]];
      const plain = !/^(__proto__|\d+)$/.test(names[index]);
      const set = plain ? `${object}[${name}] = ${value}` : `setField(${object}, ${name}, ${value})`;
      const indices = this.input(places[index].indices);
      this.lines.push(`if (${indices} === undefined || ${indices}[${at}] !== ${~Held.Missing}) ${set};`);
    }
    return object;
  }

  private input(value: unknown): string {
    return `in${this.inputs.push(value) - 1}`;
  }

  private name(): string {
    return `part${this.names++}`;
  }
}
