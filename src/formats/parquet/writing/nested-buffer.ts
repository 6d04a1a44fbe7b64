import { valueIn } from '../../../columns/batch-rows.js';
import type { Column } from '../../../columns/column.js';
import { type Field, isLeaf, type LeafType, optional, type Type } from '../../../schema/stored-type.js';
import { checkFields, fieldReader, isRecord, misfit } from '../../../schema/stored-values.js';
import {
  doubled,
  type FieldBuffer,
  type LeafBuffer,
  type LeafValues,
  NEVER_NULL,
  VALUE_BYTES,
} from './field-buffer.js';

/** Takes a value apart. `repetition` is the level of the list that it goes on with, or 0 if it starts a row. */
type Shred = (value: unknown, repetition: number) => void;

/** The values of one leaf, and an entry of two levels for each value, null and empty list on the way to it. */
class NestedLeaf {
  private definitions: Int32Array = new Int32Array(16);
  private repetitions: Int32Array = new Int32Array(16);
  entries = 0;

  constructor(readonly values: LeafBuffer) {}

  mark(definition: number, repetition: number): void {
    if (this.entries === this.definitions.length) {
      this.definitions = doubled(this.definitions);
      this.repetitions = doubled(this.repetitions);
    }
    this.definitions[this.entries] = definition;
    this.repetitions[this.entries++] = repetition;
  }

  drain(): LeafValues {
    const { entries } = this;
    this.entries = 0;
    const [definitions, repetitions] = [this.definitions, this.repetitions].map((each) => each.subarray(0, entries));
    return { ...this.values.drain(), entries, definitions, repetitions };
  }
}

/** A list, a map or a struct. Its leaves are in the order of the schema. */
export class NestedBuffer implements FieldBuffer {
  readonly leaves: NestedLeaf[] = [];
  private readonly shred: Shred;

  constructor(
    { name, type }: Field,
    private readonly bufferFor: (path: string, type: LeafType) => LeafBuffer,
  ) {
    this.shred = this.shredder(type, name, 0, 0);
  }

  get bytes(): number {
    let bytes = 0;
    for (const { entries, values } of this.leaves) bytes += entries * VALUE_BYTES + values.bytes;
    return bytes;
  }

  add(value: unknown): void {
    this.shred(value, 0);
  }

  addColumn(column: Column, start: number, end: number): void {
    for (let i = start; i < end; i++) this.add(valueIn(column, i));
  }

  /** `defined` and `repeated` are the levels of the value's parent. */
  private shredder(type: Type, path: string, defined: number, repeated: number): Shred {
    const first = this.leaves.length;
    const present = this.present(type, path, defined + (type.required ? 0 : 1), repeated);
    const below = this.leaves.slice(first);
    return (value, repetition) => {
      if (value !== null && value !== undefined) present(value, repetition);
      else if (type.required) throw misfit(path, value, NEVER_NULL);
      else for (const leaf of below) leaf.mark(defined, repetition);
    };
  }

  /** For a value that is not null. `defined` is its own level. */
  private present(type: Type, path: string, defined: number, repeated: number): Shred {
    if (isLeaf(type)) {
      const leaf = new NestedLeaf(this.bufferFor(path, optional(type)));
      this.leaves.push(leaf);
      return (value, repetition) => {
        leaf.values.add(value);
        leaf.mark(defined, repetition);
      };
    }
    if (type.kind === 'struct') {
      const names = new Set(type.fields.map(({ name }) => name));
      const fields = type.fields.map(({ name, type }) => ({
        read: fieldReader(name),
        shred: this.shredder(type, `${path}.${name}`, defined, repeated),
      }));
      const prefix = `${path}.`;
      return (value, repetition) => {
        if (!isRecord(value)) throw misfit(path, value, 'an object');
        checkFields(value, names, prefix);
        for (const { read, shred } of fields) shred(read(value), repetition);
      };
    }
    const first = this.leaves.length;
    const key =
      type.kind === 'map' && this.shredder({ ...type.key, required: true }, `${path} key`, defined + 1, repeated + 1);
    const item = this.shredder(type.kind === 'map' ? type.value : type.item, `${path}[]`, defined + 1, repeated + 1);
    const below = this.leaves.slice(first);
    return (value, repetition) => {
      const items =
        key && isRecord(value) ? Object.entries(value) : key && value instanceof Map ? [...value] : !key && value;
      if (!Array.isArray(items)) throw misfit(path, value, key ? 'a Map' : 'an array');
      if (items.length === 0) for (const leaf of below) leaf.mark(defined, repetition);
      for (let i = 0; i < items.length; i++) {
        const level = i === 0 ? repetition : repeated + 1;
        if (key) key(items[i][0], level);
        item(key ? items[i][1] : items[i], level);
      }
    };
  }
}
