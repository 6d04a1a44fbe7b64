import type { Comparison } from '../../schema/demand.js';
import { valueTypeOf } from '../../schema/file-fields.js';
import type { ValueOptions } from '../../schema/logical-values.js';
import { boundsOf, type Key, textBound } from './bounds.js';
import { conversionOf } from './conversion.js';
import type { LeafChunk } from './footer.js';
import type { Column, Leaf } from './schema.js';

/** What a job's filters ask of one column. A date is tested as its milliseconds. */
export interface ColumnTest {
  readonly leaf: Leaf;
  /** The same test for numbers, where all operands are numbers. Both ends pass. */
  readonly range: readonly [low: number, high: number] | undefined;
  test(value: unknown): boolean;
  /** False only if the statistics prove that no row passes. */
  mayPass(chunk: LeafChunk, rows: number): boolean;
}

const OPERATORS: Record<Comparison['operator'], (value: Key, operand: Key) => boolean> = {
  '<': (value, operand) => value < operand,
  '<=': (value, operand) => value <= operand,
  '>': (value, operand) => value > operand,
  '>=': (value, operand) => value >= operand,
  '===': (value, operand) => value === operand,
};

/** The operand to hold against the bounds, if JavaScript orders the column's values against it as Parquet does. */
function boundOperand({ meaning }: Leaf, { value }: Comparison, options: ValueOptions): Key | undefined {
  if (meaning.kind === 'string') return typeof value === 'string' ? textBound(value) : undefined;
  if (meaning.kind === 'uuid' || (meaning.kind === 'timestamp' && options.timestamps === 'string')) return undefined;
  // The text of a decimal is compared as a number only with a number.
  if (meaning.kind === 'decimal' && options.decimals !== 'number' && typeof value !== 'number') return undefined;
  return value;
}

/** The least double above `value`. NaN, which nothing passes, if there is none. */
function above(value: number): number {
  if (!(value < Infinity)) return Number.NaN;
  if (value === 0) return Number.MIN_VALUE;
  const double = Float64Array.of(value);
  new BigInt64Array(double.buffer)[0] += value > 0 ? 1n : -1n;
  return double[0];
}

function rangeOf(comparisons: readonly Comparison[]): ColumnTest['range'] {
  let [low, high] = [-Infinity, Infinity];
  for (const { operator, value } of comparisons) {
    if (typeof value !== 'number') return undefined;
    if (!operator.startsWith('<')) low = Math.max(low, operator === '>' ? above(value) : value);
    if (!operator.startsWith('>')) high = Math.min(high, operator === '<' ? -above(-value) : value);
  }
  return [low, high];
}

function columnTest(leaf: Leaf, comparisons: readonly Comparison[], options: ValueOptions): ColumnTest {
  const test = (value: unknown) => comparisons.every((each) => OPERATORS[each.operator](value as Key, each.value));
  const within = (min: Key, max: Key) =>
    comparisons.every((comparison) => {
      const { operator } = comparison;
      const operand = boundOperand(leaf, comparison, options);
      if (operand === undefined) return true;
      if (operator === '===') return min <= operand && operand <= max;
      return OPERATORS[operator](operator.startsWith('<') ? min : max, operand);
    });
  const mayPass = (chunk: LeafChunk, rows: number) => {
    if (leaf.defined > 0 && chunk.nulls !== 0 && test(null)) return true;
    if (chunk.nulls === rows) return false;
    try {
      const bounds = boundsOf(chunk, leaf, conversionOf(leaf, { ...options, onFine: undefined }).convert);
      return !bounds || within(...bounds);
    } catch {
      // A bound cannot be read as asked. If a row holds it, reading that row says so.
      return true;
    }
  };
  return { leaf, range: rangeOf(comparisons), test, mayPass };
}

function canTest(leaf: Leaf, { operator }: Comparison, options: ValueOptions): boolean {
  const type = valueTypeOf(leaf.stored, options);
  return type === 'date' ? operator !== '===' : type !== 'unknown';
}

/** Leaves out comparisons of nested values, of bytes, and of fields that rows lack. */
export function columnTests(
  columns: readonly Column[],
  comparisons: readonly Comparison[],
  options: ValueOptions,
): ColumnTest[] {
  return columns.flatMap(({ name, node }) => {
    if (node.kind !== 'leaf') return [];
    const own = comparisons.filter((each) => each.field === name && canTest(node, each, options));
    return own.length > 0 ? [columnTest(node, own, options)] : [];
  });
}
