import { setField } from '../../codec/object-shape.js';
import { BATCH } from './arena.js';
import type { LeafReader } from './leaf-reader.js';
import { type Leaf, leavesOf, type SchemaNode } from './schema.js';
import { type ColumnReader, entriesOf, fetchAll, type Vector, valueAt } from './vector.js';

// What one entry takes here and in the row that is made of it.
const ENTRY_BYTES = 48;

/** The entries of one leaf, read ahead to the end of a row. Rows may run on from page to page. */
class LeafQueue {
  readonly definitions: number[] = [];
  readonly repetitions: number[] = [];
  readonly values: unknown[] = [];
  next = 0;
  /** How many rows start in the queue. */
  rows = 0;
  private ended = false;

  constructor(
    private readonly reader: LeafReader,
    private readonly hold: (bytes: number) => void,
  ) {}

  get wholeRows(): number {
    return this.ended ? this.rows : Math.max(0, this.rows - 1);
  }

  async fetch(): Promise<void> {
    while (this.rows < 2 && !this.ended) await this.refill();
  }

  private async refill(): Promise<void> {
    const { reader } = this;
    await reader.fetch();
    const count = reader.available;
    this.ended = count === 0;
    if (this.ended) return;
    this.hold((count - this.next) * ENTRY_BYTES);
    for (const list of [this.definitions, this.repetitions, this.values]) list.splice(0, this.next);
    this.next = 0;
    const vector = reader.read(count);
    for (let i = 0; i < count; i++) {
      this.definitions.push(reader.definitions[i]);
      this.repetitions.push(reader.repetitions[i]);
      this.values.push(valueAt(vector, i, reader.create));
      if (reader.repetitions[i] === 0) this.rows++;
    }
  }
}

/** A function that takes the next value of `node` from the queues of its leaves. */
function assembler(node: SchemaNode, queueOf: (leaf: Leaf) => LeafQueue): () => unknown {
  const queues = leavesOf(node).map(queueOf);
  const [first] = queues;
  if (node.kind === 'leaf') {
    return () => {
      if (first.next >= first.values.length) throw new Error(`column "${node.path}" has too few values`);
      return first.values[first.next++];
    };
  }
  const { defined } = node;
  // A null or an empty list takes one entry in every leaf below it.
  const skip = <T>(value: T) => {
    for (const queue of queues) queue.next++;
    return value;
  };
  if (node.kind === 'struct') {
    const fields = node.fields.map(({ name, node }) => ({ name, read: assembler(node, queueOf) }));
    return () => {
      if (first.definitions[first.next] < defined) return skip(null);
      const struct = {};
      for (const { name, read } of fields) setField(struct, name, read());
      return struct;
    };
  }
  const { repeated, item } = node;
  const listOf = <T>(read: () => T) => {
    const level = first.definitions[first.next];
    if (level <= defined) return skip(level < defined ? null : []);
    const items = [read()];
    while (first.next < first.values.length && first.repetitions[first.next] === repeated) items.push(read());
    return items;
  };
  if (node.kind === 'map' && item.kind === 'struct') {
    const [key, value] = item.fields.map((field) => assembler(field.node, queueOf));
    const readEntry = () => [key(), value()] as const;
    return () => {
      const entries = listOf(readEntry);
      return entries && new Map(entries);
    };
  }
  const readItem = assembler(item, queueOf);
  return () => listOf(readItem);
}

/** Puts lists, maps and structs back together from the levels of their leaves. */
export class NestedReader implements ColumnReader {
  private readonly queues: LeafQueue[];
  private readonly assemble: () => unknown;

  constructor(
    node: SchemaNode,
    open: (leaf: Leaf) => LeafReader,
    hold: (bytes: number) => void,
    private readonly inOrder: Int32Array,
  ) {
    const leaves = leavesOf(node);
    this.queues = leaves.map((leaf) => new LeafQueue(open(leaf), hold));
    this.assemble = assembler(node, (leaf) => this.queues[leaves.indexOf(leaf)]);
  }

  get available(): number {
    return Math.min(BATCH, ...this.queues.map((queue) => queue.wholeRows));
  }

  fetch(): Promise<void> {
    return fetchAll(this.queues);
  }

  read(count: number): Vector {
    const values = new Array<unknown>(count);
    for (let i = 0; i < count; i++) values[i] = this.assemble();
    for (const queue of this.queues) queue.rows -= count;
    return { entries: entriesOf(values, false), index: this.inOrder, hasNulls: false };
  }
}
