import { compile } from '../../codec/generate.js';
import { objectLiteral, setField } from '../../codec/object-shape.js';
import type { Chunk } from '../format.js';
import type { Vector } from './leaf-reader.js';

export type RowMaker = (vectors: readonly Vector[], count: number) => Chunk;

function plainRows(names: readonly string[]): RowMaker {
  return (vectors, count) =>
    Array.from({ length: count }, (_, i) => {
      const row = {};
      for (let k = 0; k < names.length; k++) setField(row, names[k], vectors[k].values[vectors[k].index[i]]);
      return row;
    });
}

/**
 * A row written as a literal in the scanning loop is one that V8 need not allocate. Nothing is stored on the way out:
 * V8 compiles the loop before it has ever ended, and would drop that code at a store that it has not seen.
 */
function generatedRows(names: readonly string[]): RowMaker | undefined {
  const source = `
    class Rows {
      constructor(vectors, count) { this.vectors = vectors; this.count = count; this.next = 0; }
      scan(emit) {
        const { vectors, count } = this;
        ${names.map((_, k) => `const v${k} = vectors[${k}].values, x${k} = vectors[${k}].index;`).join('\n')}
        for (let i = this.next; i < count; i++) {
          this.next = i + 1;
          const stop = emit(${objectLiteral(names, (k) => `v${k}[x${k}[i]]`)});
          if (stop !== undefined) return stop;
        }
      }
    }
    return (vectors, count) => new Rows(vectors, count);`;
  return compile(source, {}, 'parquet');
}

/** Turns a batch of columns into rows with these fields. */
export function rowMaker(names: readonly string[]): RowMaker {
  return generatedRows(names) ?? plainRows(names);
}
