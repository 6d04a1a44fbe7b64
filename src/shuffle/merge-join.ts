import { compareValues } from '../codec/order.js';
import { Sizer } from '../codec/size.js';
import { ownCopy } from './join-copy.js';
import type { Outer } from './join-probe.js';
import type { Pair } from './merge-sorted.js';
import { readPlain } from './plain-reader.js';
import { RunReader } from './run-reader.js';
import { RunWriter } from './run-writer.js';
import type { RowSink, Workspace } from './workspace.js';

/** Walks sorted pairs. `pair` is undefined at the end. */
class Cursor {
  pair: Pair | undefined;
  private batch: Pair[] = [];
  private at = 0;
  private readonly source: AsyncIterator<Pair[]>;

  constructor(batches: AsyncIterable<Pair[]>) {
    this.source = batches[Symbol.asyncIterator]();
  }

  /** False when the batch has run out and `refill` is due. */
  advance(): boolean {
    this.pair = this.batch[++this.at];
    return this.pair !== undefined;
  }

  async refill(): Promise<void> {
    this.batch = (await this.source.next()).value ?? [];
    this.at = 0;
    this.pair = this.batch[0];
  }

  isAt(key: unknown): boolean {
    return this.pair !== undefined && compareValues(this.pair[0], key) === 0;
  }

  /** The values of `key` that are left in this batch. */
  take(key: unknown): unknown[] {
    const values: unknown[] = [];
    for (; this.isAt(key); this.advance()) values.push((this.pair as Pair)[1]);
    return values;
  }
}

/** Joins two sides that are sorted by key. One key's right values are held, in blocks if they do not fit. */
export async function mergeJoin(
  leftBatches: AsyncIterable<Pair[]>,
  rightBatches: AsyncIterable<Pair[]>,
  outer: Outer,
  out: RowSink,
  workspace: Workspace,
): Promise<void> {
  const [left, right] = [new Cursor(leftBatches), new Cursor(rightBatches)];
  await left.refill();
  await right.refill();
  while ((left.pair || right.pair) && !out.done) {
    const order = !right.pair ? -1 : !left.pair ? 1 : compareValues(left.pair[0], right.pair[0]);
    if (order !== 0) {
      const cursor = order < 0 ? left : right;
      const [key, value] = cursor.pair as Pair;
      if (outer[order < 0 ? 0 : 1] && out.add([key, order < 0 ? [value, undefined] : [undefined, value]])) {
        await out.drain();
      }
      if (!cursor.advance()) await cursor.refill();
      continue;
    }
    const key = (left.pair as Pair)[0];
    const held = right.take(key);
    const spilled = right.pair ? undefined : await holdRest(right, key, held, workspace);
    while (left.isAt(key)) {
      const values = left.take(key);
      const shared = spilled || held.length > 1 || values.length > 1 || !left.pair;
      const own = (part: unknown): unknown => (shared ? ownCopy(part, workspace.classes) : part);
      const more = spilled && readPlain(spilled.buckets[0], 'rows')[Symbol.asyncIterator]();
      for (let others: unknown[] | undefined = held; others; others = more && (await more.next()).value) {
        for (const value of values) {
          for (const other of others) {
            if (out.add([own(key), [own(value), own(other)]])) await out.drain();
            if (out.done) return;
          }
        }
      }
      if (!left.pair) await left.refill();
    }
    if (spilled) await spilled.drop();
  }
}

/** Reads the rest of a key's values from later batches into `held`, and gives those that did not fit there. */
async function holdRest(
  cursor: Cursor,
  key: unknown,
  held: unknown[],
  workspace: Workspace,
): Promise<RunReader | undefined> {
  let writer: RunWriter | undefined;
  const sizer = new Sizer('census');
  let bytes = 0;
  for (await cursor.refill(); cursor.isAt(key); cursor.pair || (await cursor.refill())) {
    const values = cursor.take(key);
    bytes += sizer.of(values);
    if (bytes > workspace.limits.operator / 4) writer ??= new RunWriter(1, workspace);
    for (const value of values) {
      if (!writer) held.push(value);
      else if (writer.addRow(0, value)) await writer.flush();
    }
  }
  return writer && new RunReader(await writer.finish(), 1, workspace);
}
