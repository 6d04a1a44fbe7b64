import { ByteWindow } from '../../io/byte-window.js';
import type { ByteSource } from '../../io/bytes.js';
import { overLimit } from '../../io/read-limit.js';
import type { ValueOptions } from '../../schema/logical-values.js';
import type { Chunk } from '../format.js';
import { type Conversion, conversionOf } from './conversion.js';
import { BATCH, type ColumnReader, LeafReader, type Vector } from './leaf-reader.js';
import { NestedReader } from './nested-reader.js';
import { rowMaker } from './row-scanner.js';
import type { Leaf } from './schema.js';
import type { SelectedGroup, Selection } from './selection.js';
import { type ColumnFilter, columnFilter } from './where.js';

const MAX_READ = 4 * 2 ** 20;

/** The places in a batch of the rows that pass every filter. */
function passing(filters: readonly ColumnFilter[], keys: readonly Vector[], count: number): Int32Array {
  const rows = new Int32Array(count);
  for (let i = 0; i < count; i++) rows[i] = i;
  let kept = count;
  filters.forEach(({ test }, k) => {
    const { values, index } = keys[k];
    const candidates = kept;
    kept = 0;
    for (let i = 0; i < candidates; i++) if (test(values[index[rows[i]]])) rows[kept++] = rows[i];
  });
  return rows.subarray(0, kept);
}

function pick({ values, index }: Vector, rows: Int32Array): Vector {
  const picked = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = index[rows[i]];
  return { values, index: picked };
}

/** Streams a row group a page at a time, so that memory follows the size of pages and not of the group. */
export async function* readRowGroup(
  source: Pick<ByteSource, 'read'>,
  { columns, conditions }: Selection,
  group: SelectedGroup,
  options: ValueOptions,
  limit: number,
): AsyncGenerator<Chunk> {
  let held = 0;
  const hold = (bytes: number) => {
    held += bytes;
    if (held > limit) throw overLimit('the pages of a row group', limit, 'read fewer `columns`');
  };
  const step = Math.min(MAX_READ, Math.ceil(limit / 4 / Object.keys(group.chunks).length));
  const open = (leaf: Leaf, conversion: Conversion, nested: boolean) => {
    const chunk = group.chunks[leaf.index];
    const window = ByteWindow.ranged(source, chunk.start, chunk.end, step);
    return new LeafReader(leaf, chunk, window, conversion, nested, hold);
  };
  const outputs = columns.map(
    ({ node }): ColumnReader =>
      node.kind === 'leaf'
        ? open(node, conversionOf(node, options), false)
        : new NestedReader(node, (leaf) => open(leaf, conversionOf(leaf, options), true), hold),
  );
  const filters = conditions.map(({ leaf, condition }) => columnFilter(leaf, condition));
  const keyReaders = conditions.map(({ leaf }, k) => open(leaf, filters[k].conversion, false));
  const readers = [...outputs, ...keyReaders];
  const toRows = rowMaker(columns.map(({ name }) => name));

  for (let left = group.rows; ; ) {
    const available = await Promise.all(readers.map((reader) => reader.available()));
    if (available.some((rows) => rows > left || (rows === 0 && left > 0))) {
      throw new Error('a column does not have as many rows as its row group');
    }
    if (left === 0) return;
    const count = readers.length > 0 ? Math.min(...available) : Math.min(left, BATCH);
    left -= count;
    const vectors = outputs.map((reader) => reader.read(count));
    if (filters.length === 0) {
      yield toRows(vectors, count);
      continue;
    }
    const keys = keyReaders.map((reader) => reader.read(count));
    const rows = passing(filters, keys, count);
    const kept = vectors.map((vector) => pick(vector, rows));
    if (rows.length > 0) yield toRows(kept, rows.length);
  }
}
