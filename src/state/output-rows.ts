import type { Decoder } from '../codec/decoder.js';
import { compile } from '../codec/generate.js';
import { KeyBuffer } from '../codec/key-buffer.js';
import { objectLiteral, setField } from '../codec/object-shape.js';
import { BATCH_BYTES, BATCH_ROWS } from '../shuffle/workspace.js';
import { Merge } from './merge.js';
import type { ReadOrder } from './protocol.js';
import type { RecordReader } from './record.js';
import type { Shelf } from './shelf.js';

type WindowMaker = (key: unknown, start: Date, end: Date, results: Decoder) => object;

function windowMaker(names: readonly string[]): WindowMaker {
  const bounds = ['key', 'start', 'end'];
  const literal = objectLiteral([...bounds, ...names], (k) => bounds[k] ?? 'results.read()');
  const plain: WindowMaker = (key, start, end, results) => {
    const row = { key, start, end };
    for (const name of names) setField(row, name, results.read());
    return row;
  };
  return compile<WindowMaker>(`return (key, start, end, results) => (${literal})`, {}, 'window') ?? plain;
}

/** Batches of `[time, row]`. */
export async function* outputRows(shelf: Shelf, order: ReadOrder): AsyncIterable<unknown[]> {
  const { inputs, from, to, names } = order;
  const scan = { isState: false, from, to };
  const [rows, dropped] = await Promise.all([
    Merge.open(shelf, inputs, scan),
    Merge.open(shelf, order.dropped ?? [], scan),
  ]);
  const makeWindow = names && windowMaker(names);
  const key = new KeyBuffer(shelf.classes);
  const rowOf = (record: RecordReader): unknown => {
    const values = record.values();
    const time = values.read() as number;
    if (!makeWindow) return [time, values.read()];
    record.loadKey(key);
    return [time, makeWindow(key.get(), new Date(values.read() as number), new Date(time + 1), values)];
  };
  while (rows.record) {
    const batch: unknown[] = [];
    for (let bytes = 0; rows.record && batch.length < BATCH_ROWS && bytes < BATCH_BYTES; ) {
      bytes += rows.record.length;
      if (rows.record.slot === dropped.record?.slot) {
        const fetching = dropped.next();
        if (fetching) await fetching;
      } else batch.push(rowOf(rows.record));
      const fetching = rows.next();
      if (fetching) await fetching;
    }
    yield batch;
  }
}
