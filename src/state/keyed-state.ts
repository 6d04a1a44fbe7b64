// `mapWithState`. A key's state is its timer, its timeout, its latest time and its value.

import { decodeValue, encodeValue } from '../codec/rows.js';
import { MillraceError } from '../errors.js';
import { isPromise } from '../summaries/spec.js';
import type { Shard } from './manifest.js';
import type { OnRows, OnTimeout, StateLogic } from './protocol.js';
import { type RecordReader, TIMELESS } from './record.js';
import { isFlat, NO_KEY } from './record-buffer.js';
import { Router } from './router.js';
import { type Memory, StateHandle } from './state-handle.js';
import { type KeyHandler, Store } from './store.js';
import { orNever, orNull, timerSchedule, type Update } from './update.js';

const NEVER = Number.POSITIVE_INFINITY;
const LONG_AGO = Number.NEGATIVE_INFINITY;
/** Of each task. A misuse of `state` shows at once, and checking every call would slow the quick ones by a tenth. */
const CHECKED_CALLS = 256;

export class RowRouter extends Router {
  readonly tally = new Float64Array(2);

  add(time: number, row: [unknown, unknown]): boolean {
    if (time < this.watermark) return this.setAside(time, row);
    const { key, sorter, tally } = this;
    const { buffer } = sorter;
    tally[0]++;
    if (row[0] === undefined) tally[1]++;
    key.set(row[0]);
    buffer.begin(TIMELESS, key);
    buffer.number(time);
    buffer.value(row[1]);
    buffer.end();
    return sorter.isFull;
  }
}

class StateKeeper implements KeyHandler {
  readonly store: Store;
  private readonly onRows: OnRows;
  private readonly onTimeout: OnTimeout | undefined;
  private readonly memory: Memory = { value: undefined, time: LONG_AGO, timeout: NEVER };
  private armed = NEVER;
  private calls = 0;
  /** Whether a callback has had the value. */
  private isLent = false;
  /** Those of the next call, their bytes and their latest time. */
  private rows: unknown[] = [];
  private bytes = 0;
  private latest = LONG_AGO;
  /** Outputs sort by time, but a key's must stay in order. So they have its hash, and a slot that never falls. */
  private readonly outputKey = { ...NO_KEY };
  private outputSlot = LONG_AGO;

  constructor(
    [, onRows, onTimeout]: StateLogic,
    private readonly update: Update,
  ) {
    this.store = new Store(update.shelf, update.shard, timerSchedule(update.newWatermark));
    this.onRows = onRows;
    this.onTimeout = onTimeout;
  }

  open(_slot: number, stored: RecordReader | undefined): void {
    const { memory } = this;
    const values = stored?.values();
    this.armed = orNever(values?.read());
    memory.timeout = orNever(values?.read());
    memory.time = values ? (values.read() as number) : LONG_AGO;
    memory.value = values?.read();
    this.isLent = false;
    this.outputKey.hash = this.store.key.hash;
    this.outputSlot = LONG_AGO;
  }

  add(record: RecordReader): Promise<void> | undefined {
    const values = record.values();
    const time = values.read() as number;
    const row = values.read();
    const { feedsState, shelf } = this.update;
    const isDue = this.rows.length > 0 && (this.bytes >= shelf.bufferBytes || (feedsState && time !== this.latest));
    const calling = isDue ? this.callWithRows() : undefined;
    this.rows.push(row);
    this.bytes += record.length;
    this.latest = Math.max(this.latest, time);
    return calling;
  }

  close(): Promise<void> | undefined {
    const calling = this.rows.length > 0 ? this.callWithRows() : undefined;
    return calling ? calling.then(() => this.settle()) : this.settle();
  }

  private callWithRows(): Promise<void> | undefined {
    const { rows, latest, onRows } = this;
    this.rows = [];
    this.bytes = 0;
    this.latest = LONG_AGO;
    const state = this.lend(latest, this.update.watermark);
    return this.take(onRows(this.store.key.get(), rows, state), latest, state);
  }

  /** Fires the timeouts that are due, and saves what is left. */
  private settle(): Promise<void> | undefined {
    const { memory, onTimeout } = this;
    const { watermark, newWatermark, shelf } = this.update;
    while (memory.timeout <= newWatermark && memory.timeout !== NEVER) {
      const { timeout } = memory;
      memory.timeout = NEVER;
      if (!onTimeout) {
        memory.value = undefined;
        break;
      }
      const state = this.lend(timeout, newWatermark);
      const calling = this.take(onTimeout(this.store.key.get(), state), Math.max(timeout, watermark), state);
      if (calling) return calling.then(() => this.afterTimeout(timeout)).then(() => this.settle());
      this.afterTimeout(timeout);
      const pause = memory.timeout <= newWatermark ? shelf.workspace.checkIn() : undefined;
      if (pause) return pause.then(() => this.settle());
    }
    this.save();
    return undefined;
  }

  private afterTimeout(fired: number): void {
    // At the end of a source, a timeout that always sets another would never let the query end.
    if (this.update.newWatermark === NEVER) this.memory.timeout = NEVER;
    if (this.memory.timeout > fired) return;
    const message =
      'onTimeout set a timeout that is no later than the one that had just fired, so it would fire for ever. ' +
      'Set a later one, as with state.timeoutAfter, or none.';
    throw new MillraceError('INVALID_ARGUMENT', message);
  }

  /** Each call gets the value as it would come from the store, so that where batches end makes no difference. */
  private lend(time: number, watermark: number): StateHandle {
    const { memory } = this;
    const { value } = memory;
    if (this.isLent && typeof value === 'object' && value !== null) {
      const { classes } = this.update.shelf;
      memory.value = isFlat(value) ? { ...value } : decodeValue(encodeValue(value, classes), classes);
    }
    this.isLent = true;
    memory.time = Math.max(memory.time, time);
    return new StateHandle(memory, watermark);
  }

  /** Each output is encoded as soon as it is given, since it may be the value itself. */
  private take(outputs: unknown, time: number, state: StateHandle): Promise<void> | undefined {
    if (outputs !== undefined && outputs !== null) {
      if (!Array.isArray(outputs) || outputs.some(isPromise)) return this.takeSlowly(outputs, time, state);
      for (let i = 0; i < outputs.length; i++) this.emit(outputs[i], time);
    }
    return this.endCall(state);
  }

  private async takeSlowly(given: unknown, time: number, state: StateHandle): Promise<void> {
    const { output, shelf } = this.update;
    const outputs = (await given) ?? [];
    if (typeof outputs !== 'object' || !(Symbol.iterator in outputs || Symbol.asyncIterator in outputs)) {
      const found = typeof outputs === 'object' ? 'an object that is not iterable' : `a ${typeof outputs}`;
      const message = `A callback of mapWithState must return an array of rows, another iterable, or nothing, but gave ${found}. For one row, return [row].`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    const give = (row: unknown): Promise<void> | undefined => {
      this.emit(row, time);
      return output.isFull ? output.flush() : shelf.workspace.checkIn();
    };
    if (Symbol.asyncIterator in outputs) for await (const row of outputs as AsyncIterable<unknown>) await give(row);
    else {
      for (const row of outputs as Iterable<unknown>) {
        const waiting = give(isPromise(row) ? await row : row);
        if (waiting) await waiting;
      }
    }
    await this.endCall(state);
  }

  private emit(row: unknown, time: number): void {
    const { buffer } = this.update.output;
    this.outputSlot = Math.max(this.outputSlot, time);
    buffer.begin(this.outputSlot, this.outputKey);
    buffer.number(time);
    buffer.value(row);
    buffer.end();
  }

  private endCall(state: StateHandle): Promise<void> | undefined {
    const { memory } = this;
    const { output } = this.update;
    StateHandle.close(state);
    if (this.calls++ < CHECKED_CALLS) StateHandle.refuseAddedFields(state);
    if (memory.value === undefined && memory.timeout === NEVER) memory.time = LONG_AGO;
    return output.isFull ? output.flush() : undefined;
  }

  private save(): void {
    const { store } = this;
    const { value, time, timeout } = this.memory;
    const armed = store.arm(this.armed, timeout);
    if (value === undefined && timeout === NEVER) {
      store.remove();
      return;
    }
    const buffer = store.put();
    buffer.value(orNull(armed));
    buffer.value(orNull(timeout));
    buffer.number(time);
    buffer.graph(value);
    store.end();
  }
}

export function updateKeyedState(logic: StateLogic, update: Update): Promise<Shard> {
  const keeper = new StateKeeper(logic, update);
  return keeper.store.update(update.inputs, keeper);
}
