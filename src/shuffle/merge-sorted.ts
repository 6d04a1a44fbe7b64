import type { Compare } from './sort-order.js';

export type Pair = [key: unknown, value: unknown];

interface Cursor {
  readonly rank: number;
  readonly source: AsyncIterator<Pair[]>;
  batch: Pair[];
  at: number;
}

/** Merges sources that are sorted by key and have no empty batches. Among equal keys the earlier source goes first. */
export async function* mergeSorted(sources: readonly AsyncIterable<Pair[]>[], compare: Compare): AsyncIterable<Pair[]> {
  const order = (a: Cursor, b: Cursor): number => compare(a.batch[a.at][0], b.batch[b.at][0]) || a.rank - b.rank;
  const heap: Cursor[] = [];
  for (const [rank, source] of sources.entries()) {
    const cursor: Cursor = { rank, source: source[Symbol.asyncIterator](), batch: [], at: 0 };
    if (await refill(cursor)) heap.push(cursor);
  }
  heap.sort(order);
  while (heap.length > 0) {
    yield takeUntilRefill(heap, order);
    if (!(await refill(heap[0]))) {
      const last = heap.pop() as Cursor;
      if (heap.length > 0) heap[0] = last;
    }
    siftDown(heap, order);
  }
}

function takeUntilRefill(heap: Cursor[], order: (a: Cursor, b: Cursor) => number): Pair[] {
  const out: Pair[] = [];
  for (;;) {
    const top = heap[0];
    out.push(top.batch[top.at++]);
    if (top.at === top.batch.length) return out;
    siftDown(heap, order);
  }
}

async function refill(cursor: Cursor): Promise<boolean> {
  const next = await cursor.source.next();
  cursor.batch = next.value;
  cursor.at = 0;
  return !next.done;
}

function siftDown(heap: Cursor[], order: (a: Cursor, b: Cursor) => number): void {
  const moved = heap[0];
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && order(heap[child + 1], heap[child]) < 0) child++;
    if (order(moved, heap[child]) < 0) break;
    heap[at] = heap[child];
    at = child;
  }
  if (at > 0) heap[at] = moved;
}
