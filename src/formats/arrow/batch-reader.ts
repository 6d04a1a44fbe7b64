import { overLimit } from '../../io/read-limit.js';
import type { ReadingOptions } from '../../schema/logical-values.js';
import type { Need } from '../../schema/need.js';
import { arraysOf, Body, type StoredArray } from './body.js';
import type { Batch } from './contents.js';
import { Dictionary } from './dictionary.js';
import type { ArrowField } from './fields.js';
import type { Step } from './plan.js';
import type { Rows } from './row-scanner.js';
import { computed, type Vector } from './vector.js';
import { TooLarge, Window } from './window.js';

/** A field of the rows, and its place among the file's, or -1 if the file lacks it. */
export interface Wanted {
  readonly name: string;
  readonly index: number;
  readonly need: Need;
}

const MAX_WINDOW_ROWS = 65_536;
/** Enough to hide the wait for a read. */
const COLUMNS_AT_ONCE = 8;

/** Reads the batches of one file in order, and keeps the dictionaries that the wanted columns use. */
export class BatchReader {
  private readonly dictionaries = new Map<number, Dictionary>();
  /** By a dictionary's id: a field that has its type. */
  private readonly encoded = new Map<number, ArrowField>();
  private windowRows = MAX_WINDOW_ROWS;

  constructor(
    private readonly fields: readonly ArrowField[],
    private readonly wanted: readonly Wanted[],
    private readonly options: ReadingOptions,
    private readonly limit: number,
  ) {
    const note = (field: ArrowField, name: string): void => {
      if (field.dictionary) this.encoded.set(field.dictionary.id, { ...field, name, dictionary: undefined });
      for (const child of field.children) note(child, name);
    };
    for (const { name, index } of wanted) if (index >= 0) note(fields[index], name);
  }

  /** The rows of a batch, as many at a time as fit. A dictionary gives none. */
  async *read(batch: Batch, [from, to]: NonNullable<Step['share']> = [0, 1]): AsyncGenerator<Rows> {
    const { head, file, offset, length } = batch;
    const body = new Body(file, offset, length, head.codec, this.limit);
    if (head.dictionary) return await this.readDictionary(batch, head.dictionary, body);
    const arrays = arraysOf(this.fields, head, length);
    const end = Math.floor(head.rows * to);
    for (let start = Math.floor(head.rows * from); start < end; ) {
      const count = Math.min(this.windowRows, end - start);
      // Only a row that is alone may take all that there is.
      const budget = count === 1 ? this.limit : this.limit / 2;
      const window = new Window(body, this.dictionaries, this.options, budget);
      const vectors = await this.load(window, arrays, start, count);
      if (vectors) {
        if (window.bytes < budget / 4 && count === this.windowRows)
          this.windowRows = Math.min(2 * count, MAX_WINDOW_ROWS);
        start += count;
        yield { count, vectors };
      } else if (count > 1) this.windowRows = Math.ceil(count / 4);
      else throw overLimit('one row', this.limit, 'read fewer `columns`');
    }
  }

  /** Undefined if the rows are too many. */
  private async load(window: Window, arrays: readonly StoredArray[], start: number, count: number) {
    const absent = () => computed(new Uint8Array(count).fill(1), () => null);
    const vectors: Vector[] = [];
    for (let i = 0; i < this.wanted.length; i += COLUMNS_AT_ONCE) {
      const loading = this.wanted
        .slice(i, i + COLUMNS_AT_ONCE)
        .map(({ index, need }) => (index < 0 ? absent() : window.load(arrays[index], start, start + count, need)));
      for (const outcome of await Promise.allSettled(loading)) {
        if (outcome.status === 'fulfilled') vectors.push(outcome.value);
        else if (outcome.reason instanceof TooLarge) return undefined;
        else throw outcome.reason;
      }
    }
    return vectors;
  }

  private async readDictionary({ head, length }: Batch, { id, isDelta }: { id: number; isDelta: boolean }, body: Body) {
    const { dictionaries, limit } = this;
    const field = this.encoded.get(id);
    if (!field) return;
    const dictionary = (isDelta && dictionaries.get(id)) || new Dictionary();
    dictionaries.set(id, dictionary);
    const held = [...dictionaries.values()].reduce((sum, { bytes }) => sum + bytes, 0);
    const window = new Window(body, dictionaries, this.options, limit - held);
    try {
      const vector = await window.load(arraysOf([field], head, length)[0], 0, head.rows, 'all');
      dictionary.append(vector, head.rows, window.bytes);
    } catch (error) {
      if (!(error instanceof TooLarge)) throw error;
      throw overLimit(`the dictionary of column "${field.name}"`, limit, 'leave it out with `columns`');
    }
  }
}
