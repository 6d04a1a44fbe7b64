import { compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import type { Demand } from '../../schema/demand.js';
import type { ValueOptions } from '../../schema/logical-values.js';
import { needKey } from '../../schema/need.js';
import type { Chunk, Scanner } from '../format.js';
import { type Conversion, CREATORS, conversionOf } from './conversion.js';
import type { Batch } from './row-group.js';
import type { Column } from './schema.js';
import { valueAt } from './vector.js';

interface Field extends Conversion {
  readonly name: string;
  readonly nullable: boolean;
}

function fieldsOf(columns: readonly Column[], options: ValueOptions): Field[] {
  return columns.map(({ name, node }) =>
    node.kind === 'leaf'
      ? { name, nullable: node.defined > 0, ...conversionOf(node, options) }
      : { name, nullable: false },
  );
}

export function plainRows(columns: readonly Column[], options: ValueOptions): (batch: Batch) => unknown[] {
  const fields = fieldsOf(columns, options);
  return ({ vectors, rows, count }) =>
    Array.from({ length: count }, (_, i) => {
      const row = {};
      for (let k = 0; k < fields.length; k++)
        setField(row, fields[k].name, valueAt(vectors[k], rows[i], fields[k].create));
      return row;
    });
}

/** Source for the value of column `k`, whose entry is `e<k>`. */
function valueSource({ recipe, create, nullable }: Field, k: number): string {
  let value = `v${k}[e${k}]`;
  // A whole number goes through an integer, or V8 would box it in every row that is kept.
  if (recipe?.kind === 'numbers' || recipe?.kind === 'floats')
    value = create ? value : `(w${k} ? ${value} | 0 : ${value})`;
  else if (recipe) value = `(${value} ?? t${k}.make(e${k}))`;
  if (create) value = `${Object.entries(CREATORS).find(([, each]) => each === create)?.[0]}(${value})`;
  return nullable ? `e${k} < 0 ? null : ${value}` : value;
}

/** Emits rows from `place.next` up to `end`, until one call returns something. */
type RowLoop = <Stop>(
  batch: Batch,
  place: { next: number },
  end: number,
  emit: (row: unknown) => Stop,
) => Stop | undefined;

/** V8 compiles a loop twice if it is still in one call when it is found hot: to enter it there, and for later calls. */
const ROWS_A_CALL = 128;

/**
 * A row written as a literal in the scanning loop is one that V8 need not allocate. Nothing is stored on the way out:
 * V8 may compile the loop before it has ever stopped, and would drop that code at a store that it has not seen.
 */
function loopSource(fields: readonly Field[]): string {
  const each = (line: (k: number) => string) => fields.map((_, k) => line(k)).join('\n');
  const names = fields.map(({ name }) => name);
  return `return function parquetRows({ vectors, rows }, place, end, emit) {
    ${each((k) => `const { index: x${k}, entries: { values: v${k}, texts: t${k}, whole: w${k} } } = vectors[${k}];`)}
    for (let i = place.next; i < end; i++) {
      place.next = i + 1;
      const row = rows[i];
      ${each((k) => `const e${k} = x${k}[row];`)}
      const stop = emit(${objectLiteral(names, (k) => valueSource(fields[k], k))});
      if (stop !== undefined) return stop;
    }
  }`;
}

class Rows implements Scanner<unknown> {
  next = 0;

  constructor(
    private readonly batch: Batch,
    private readonly loop: RowLoop,
  ) {}

  scan<Stop>(emit: (row: unknown) => Stop | undefined): Stop | undefined {
    const { batch, loop } = this;
    let stop: Stop | undefined;
    while (stop === undefined && this.next < batch.count) {
      // V8 would compile a loop that is called directly once more, into this one.
      stop = Reflect.apply(loop, undefined, [batch, this, Math.min(batch.count, this.next + ROWS_A_CALL), emit]);
    }
    return stop;
  }
}

/** Turns batches into rows with these columns. */
export function rowMaker(columns: readonly Column[], options: ValueOptions, demand: Demand): (batch: Batch) => Chunk {
  const fields = fieldsOf(columns, options);
  // Jobs that differ in their demand differ in their callbacks too, and a loop of its own can inline those of each.
  const compared = demand.comparisons?.map(({ field, operator }) => field + operator);
  const owner = `parquet${needKey(demand.need)}${compared}`;
  const loop = compile<RowLoop>(loopSource(fields), CREATORS, owner);
  return loop ? (batch) => new Rows(batch, loop) : plainRows(columns, options);
}
