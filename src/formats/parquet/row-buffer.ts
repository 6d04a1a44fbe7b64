import type { ColumnSource } from 'hyparquet-writer';
import { notARecord, type RecordSchema, type Type } from '../../schema/record-schema.js';
import { checkFields, fieldReader, isRecord, misfit } from '../../schema/stored-values.js';
import { columnType } from './column-types.js';

type Store = (value: unknown) => unknown;

// What a held value takes besides its characters or bytes.
const VALUE_BYTES = 24;

/** Checks rows against the schema and holds them as columns, until there are enough for a row group. */
export class RowBuffer {
  rows = 0;
  /** An estimate of the memory held. */
  bytes = 0;
  private readonly names: Set<string>;
  private readonly columns: { name: string; data: unknown[]; store: (row: Record<string, unknown>) => unknown }[];
  private readonly withNegativeZero = new Set<string>();

  constructor(private readonly schema: RecordSchema) {
    this.names = new Set(schema.fields.map(({ name }) => name));
    this.columns = schema.fields.map(({ name, type }) => {
      const [read, store] = [fieldReader(name), this.nullable(type, name, name)];
      return { name, data: [], store: (row) => store(read(row)) };
    });
  }

  add(row: unknown): void {
    if (!isRecord(row)) throw notARecord(row);
    if (!this.schema.selected) checkFields(row, this.names, '');
    for (const { data, store } of this.columns) data.push(store(row));
    this.rows++;
  }

  /** Hands over the columns and starts afresh. */
  drain(): ColumnSource[] {
    const sources = this.columns.map(({ name, data }) => ({
      name,
      data,
      offsetIndex: false,
      // hyparquet's dictionaries take -0 for 0.
      encoding: this.withNegativeZero.has(name) ? ('PLAIN' as const) : undefined,
    }));
    for (const column of this.columns) column.data = [];
    this.withNegativeZero.clear();
    this.rows = 0;
    this.bytes = 0;
    return sources;
  }

  private nullable(type: Type, path: string, column: string): Store {
    const store = this.storeOf(type, path, column);
    return (value) => {
      this.bytes += VALUE_BYTES;
      return value === null || value === undefined ? null : store(value);
    };
  }

  private storeOf(type: Type, path: string, column: string): Store {
    if (type.kind === 'list') {
      const item = this.nullable(type.item, `${path}[]`, column);
      return (value) => {
        if (!Array.isArray(value)) throw misfit(path, value, 'an array');
        return Array.from(value, item);
      };
    }
    if (type.kind === 'map') {
      const key = this.storeOf(type.key, `${path} key`, column);
      const item = this.nullable(type.value, `${path}[]`, column);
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
        store: this.nullable(type, `${path}.${name}`, column),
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
      else if (Object.is(stored, -0)) this.withNegativeZero.add(column);
      return stored;
    };
  }
}
