import { tighten } from '../../../codec/tighten.js';
import { valueIn } from '../../../columns/batch-rows.js';
import type { Column } from '../../../columns/column.js';
import type { Field, Type } from '../../../schema/record-schema.js';
import { checkFields, fieldReader, isRecord, misfit } from '../../../schema/stored-values.js';
import { columnType } from './column-types.js';
import { type FieldBuffer, type NestedValues, VALUE_BYTES } from './field-buffer.js';

type Store = (value: unknown) => unknown;

/** A field that the library encodes: a list, a map or a struct, and also bytes and the longest decimals. */
export class NestedBuffer implements FieldBuffer {
  bytes = 0;
  private data: unknown[] = [];
  private hasNegativeZero = false;
  private readonly store: Store;

  constructor({ name, type }: Field) {
    this.store = this.storeOf(type, name);
  }

  add(value: unknown): void {
    this.data.push(value === null || value === undefined ? null : this.store(value));
  }

  addColumn(column: Column, start: number, end: number): void {
    for (let i = start; i < end; i++) this.add(valueIn(column, i));
  }

  drain(): NestedValues {
    // hyparquet's dictionaries take -0 for 0.
    const values = { data: this.data, encoding: this.hasNegativeZero ? ('PLAIN' as const) : undefined };
    this.data = [];
    this.hasNegativeZero = false;
    this.bytes = 0;
    return values;
  }

  private nullable(type: Type, path: string): Store {
    const store = this.storeOf(type, path);
    return (value) => {
      this.bytes += VALUE_BYTES;
      return value === null || value === undefined ? null : store(value);
    };
  }

  private storeOf(type: Type, path: string): Store {
    if (type.kind === 'list') {
      const item = this.nullable(type.item, `${path}[]`);
      return (value) => {
        if (!Array.isArray(value)) throw misfit(path, value, 'an array');
        return Array.from(value, item);
      };
    }
    if (type.kind === 'map') {
      const key = this.storeOf(type.key, `${path} key`);
      const item = this.nullable(type.value, `${path}[]`);
      return (value) => {
        if (!(value instanceof Map || isRecord(value))) throw misfit(path, value, 'a Map');
        const entries: Iterable<[unknown, unknown]> = value instanceof Map ? value : Object.entries(value);
        return Array.from(entries, (entry) => ({ key: key(entry[0]), value: item(entry[1]) }));
      };
    }
    if (type.kind === 'struct') {
      const names = new Set(type.fields.map(({ name }) => name));
      const fields = type.fields.map(({ name, type }) => ({
        name,
        read: fieldReader(name),
        store: this.nullable(type, `${path}.${name}`),
      }));
      const prefix = `${path}.`;
      return (value) => {
        if (!isRecord(value)) throw misfit(path, value, 'an object');
        checkFields(value, names, prefix);
        const struct: Record<string, unknown> = Object.create(null);
        for (const { name, read, store } of fields) struct[name] = store(read(value));
        return struct;
      };
    }
    const { store, label } = columnType(type);
    return (value) => {
      const stored = store(value);
      if (stored === undefined) throw misfit(path, value, label);
      if (typeof stored === 'string' || stored instanceof Uint8Array) this.bytes += stored.length;
      else if (Object.is(stored, -0)) this.hasNegativeZero = true;
      return typeof stored === 'string' ? tighten(stored) : stored;
    };
  }
}
