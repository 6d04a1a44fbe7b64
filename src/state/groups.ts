import type { Decoder } from '../codec/decoder.js';
import type { KeyBuffer } from '../codec/key-buffer.js';
import type { Limits } from '../shuffle/workspace.js';
import type { Accumulator, Surroundings } from '../summaries/accumulator.js';
import type { Spec } from '../summaries/spec.js';
import { SummaryTable } from '../summaries/summary-table.js';
import type { Key, RecordBuffer } from './record-buffer.js';
import { tooLarge } from './too-large.js';

/** Unfinished aggregates, in and out of records. For each there are the numbers of its lane, and then its reducer's state. */
export class Groups {
  readonly table: SummaryTable;
  private readonly accumulators: readonly Accumulator[];
  private readonly incoming: Float64Array;
  /** The bytes read since the groups were reset or measured. */
  private unmeasured = 0;

  constructor(
    specs: readonly Spec[],
    private readonly limits: Limits,
    surroundings: Surroundings,
  ) {
    this.table = new SummaryTable(specs, limits.operator / 2, surroundings, false);
    this.accumulators = this.table.accumulators;
    this.incoming = new Float64Array(this.table.stride);
  }

  /** Forgets all groups. It is called for each key, so it costs less than clearing the table. */
  reset(): void {
    const { table, accumulators } = this;
    for (let i = table.size * table.stride; i > 0; ) table.numbers[--i] = 0;
    for (let k = 0; k < accumulators.length; k++) if (accumulators[k].states.length > 0) accumulators[k].states = [];
    table.size = this.unmeasured = 0;
  }

  write(group: number, buffer: RecordBuffer): void {
    const { numbers, stride } = this.table;
    for (let k = 0; k < this.accumulators.length; k++) {
      const { lane, offset, states } = this.accumulators[k];
      if (lane) for (let i = 0; i < lane.width; i++) buffer.number(numbers[group * stride + offset + i]);
      buffer.value(group < states.length ? states[group] : undefined);
    }
  }

  /** Adds what `write` wrote, as the later rows. All the groups are of `key`, and must fit in memory together. */
  read(group: number, values: Decoder, key: KeyBuffer): void {
    const { incoming, table, limits } = this;
    const start = values.pos;
    for (let k = 0; k < this.accumulators.length; k++) {
      const accumulator = this.accumulators[k];
      const { lane } = accumulator;
      if (lane) {
        for (let i = 0; i < lane.width; i++) incoming[i] = values.read() as number;
        lane.merge(table.numbers, group * table.stride + accumulator.offset, incoming, 0);
      }
      const state = values.read();
      if (state !== undefined) accumulator.merge(group, state);
    }
    this.unmeasured += values.pos - start;
    // Decoded values take several times their bytes.
    if (this.unmeasured < limits.group / 8) return;
    this.unmeasured = 0;
    if (table.census() > limits.group) throw tooLarge(key.get(), limits.group);
  }

  /** This uses `later` up. */
  join(group: number, later: number): void {
    const { numbers, stride } = this.table;
    for (const accumulator of this.accumulators) {
      const { lane, offset, states } = accumulator;
      lane?.merge(numbers, group * stride + offset, numbers, later * stride + offset);
      if (later < states.length && states[later] !== undefined) accumulator.merge(group, states[later]);
    }
  }

  /**
   * Writes the row of a window. Its time is its last millisecond, which no later step finds late. This uses the group up,
   * as a custom aggregate's `finish` may change its state.
   */
  emit(group: number, key: Key, start: number, end: number, buffer: RecordBuffer): void {
    const { numbers, stride } = this.table;
    buffer.begin(end - 1, key);
    buffer.number(end - 1);
    buffer.number(start);
    for (let k = 0; k < this.accumulators.length; k++) {
      buffer.value(this.accumulators[k].result(group, numbers, group * stride));
    }
    buffer.end();
  }
}
