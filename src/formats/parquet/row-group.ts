import { ByteWindow } from '../../io/byte-window.js';
import type { ByteSource } from '../../io/bytes.js';
import { overLimit } from '../../io/read-limit.js';
import type { ValueOptions } from '../../schema/logical-values.js';
import { type Arena, BATCH } from './arena.js';
import type { ColumnTest } from './comparisons.js';
import { type Conversion, conversionOf } from './conversion.js';
import { chunkOf, type RowGroup } from './footer.js';
import { LeafReader } from './leaf-reader.js';
import { NestedReader } from './nested-reader.js';
import { ABSENT, type Leaf, leavesOf } from './schema.js';
import type { Selection } from './selection.js';
import { Sieve } from './sieve.js';
import { type ColumnReader, fetchAll, nullReader, type Vector } from './vector.js';
import { columnFilter } from './where.js';

/** No `memory` gives a task more. */
const MOST_HELD = 512 * 2 ** 20;
const MAX_READ = 4 * 2 ** 20;
// The more leaves, the fewer rows in a batch, so that it stays near the CPU and within the arena.
const BATCH_ENTRIES = 8 * BATCH;
const MIN_BATCH = 1024;
/** How much of the arena may go to chunks as they lie in the file. */
const PACKED_BYTES = 12 * 2 ** 20;
/** With less, a small budget would have every column wait for each of its reads. */
const LEAST_AHEAD = 4 * 2 ** 20;

/** What is read from each row group of a file, and with what. */
export interface Scan extends Pick<Selection, 'columns' | 'conditions'> {
  readonly source: Pick<ByteSource, 'read'>;
  readonly tests: readonly ColumnTest[];
  readonly options: ValueOptions;
  /** The most bytes to hold. */
  readonly limit: number;
  readonly arena: Arena;
}

/** Some rows of a row group. It is valid until the next is fetched. */
export interface Batch {
  /** One for each column. */
  readonly vectors: readonly Vector[];
  /** The first `count` of these are the rows' places in the vectors. */
  readonly rows: Int32Array;
  readonly count: number;
  readonly arena: Arena;
}

/** Tells a source that can read ahead which chunks of these row groups a scan will want. */
export function expectChunks(source: ByteSource, scan: Scan, groups: readonly RowGroup[], memory: number): void {
  if (!source.expect) return;
  const leaves = [...scan.columns.flatMap(({ node }) => leavesOf(node)), ...scan.conditions.map(({ leaf }) => leaf)];
  const stored = leaves.filter(({ index }) => index !== ABSENT);
  const chunks = groups.map((group) => stored.map((leaf) => chunkOf(group, leaf)));
  source.expect(chunks, Math.max(LEAST_AHEAD, memory / 2));
}

/** Streams a row group a page at a time, so that memory follows the size of pages and not of the group. */
export class GroupReader {
  /** One for each column, and then for each condition. */
  private readonly readers: ColumnReader[];
  private readonly sieves: { readonly sieve: Sieve; readonly reader: number }[];
  private readonly kept: Int32Array;
  private left: number;

  /** It takes over the arena from the reader of the last group. */
  constructor(
    private readonly scan: Scan,
    group: RowGroup,
  ) {
    const { source, columns, conditions, tests, options, limit, arena } = scan;
    arena.clear();
    this.kept = arena.integers(BATCH);
    this.left = group.rows;
    let held = 0;
    const hold = (bytes: number) => {
      held += bytes;
      if (held <= limit) return;
      const shown = held > MOST_HELD ? MOST_HELD : limit;
      if (bytes > limit) throw overLimit('one page', shown, 'write the file with smaller pages');
      throw overLimit('the pages of a row group', shown, 'read fewer `columns`');
    };
    const leaves = columns.flatMap(({ node }) => leavesOf(node)).length + conditions.length;
    const step = Math.min(MAX_READ, Math.ceil(limit / 4 / leaves));
    const batch = Math.min(BATCH, Math.max(MIN_BATCH, Math.floor(BATCH_ENTRIES / leaves)));
    let packedBytes = 0;
    const open = (leaf: Leaf, conversion: Conversion, nested: boolean) => {
      const chunk = chunkOf(group, leaf);
      const length = chunk.end - chunk.start;
      // A chunk that takes one read goes straight to where the kernel can unpack it.
      const into = length <= step && packedBytes + length <= PACKED_BYTES ? arena.take(length) : undefined;
      packedBytes += into?.length ?? 0;
      const window = ByteWindow.ranged(
        { read: (start, end) => source.read(start, end, into) },
        chunk.start,
        chunk.end,
        step,
      );
      return new LeafReader(leaf, chunk, window, conversion, nested, { arena, batch, hold });
    };
    const flat = (leaf: Leaf, conversion: Conversion) =>
      leaf.index === ABSENT ? nullReader(group.rows, Math.min(batch, group.rows)) : open(leaf, conversion, false);
    this.readers = columns.map(({ node }) =>
      node.kind === 'leaf'
        ? flat(node, conversionOf(node, options))
        : new NestedReader(node, (leaf) => open(leaf, conversionOf(leaf, options), true), hold, arena.inOrder),
    );
    this.sieves = tests.map((test) => ({
      sieve: new Sieve(test, false, arena),
      reader: columns.findIndex(({ node }) => node === test.leaf),
    }));
    for (const { leaf, condition } of conditions) {
      const filter = columnFilter(leaf, condition);
      this.sieves.push({ sieve: new Sieve(filter, true, arena), reader: this.readers.length });
      this.readers.push(flat(leaf, filter.conversion));
    }
  }

  /** Says whether there is another batch to `read`. */
  async fetch(): Promise<boolean> {
    const { readers, left } = this;
    const empty = readers.filter((reader) => reader.available === 0);
    if (empty.length > 0) await fetchAll(empty);
    if (readers.some(({ available }) => available > left || (available === 0 && left > 0))) {
      throw new Error('a column does not have as many rows as its row group');
    }
    return left > 0;
  }

  read(): Batch {
    let count = Math.min(this.left, BATCH);
    for (const { available } of this.readers) count = Math.min(count, available);
    this.left -= count;
    const vectors: Vector[] = [];
    for (const reader of this.readers) vectors.push(reader.read(count));
    let rows = this.scan.arena.inOrder;
    for (const { sieve, reader } of this.sieves) {
      count = sieve.keep(vectors[reader], rows, count, this.kept);
      rows = this.kept;
    }
    return { vectors, rows, count, arena: this.scan.arena };
  }
}
