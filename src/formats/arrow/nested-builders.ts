import { rowsOf } from '../../columns/batch-rows.js';
import type { ColumnBatch } from '../../columns/column.js';
import { type Field, isLeaf, type Type } from '../../schema/stored-type.js';
import { checkFields, fieldReader, isRecord, misfit } from '../../schema/stored-values.js';
import { Builder, leafBuilder, type Meter, Offsets } from './builders.js';
import type { BatchParts } from './messages.js';
import { arrowFieldOf, writable } from './types.js';

function builderOf(type: Type, path: string, meter: Meter): Builder {
  if (isLeaf(type)) return leafBuilder(arrowFieldOf('', type), writable(type), path, meter);
  if (type.kind === 'struct') return new StructBuilder(new Records(type.fields, `${path}.`, false, meter), path, meter);
  if (type.kind === 'list') return new ListBuilder(undefined, builderOf(type.item, `${path}[]`, meter), path, meter);
  return new ListBuilder(
    builderOf(type.key, `${path} key`, meter),
    builderOf(type.value, `${path}[]`, meter),
    path,
    meter,
  );
}

/** The fields of rows, or of structs. With `selected`, other fields are left out on purpose. */
export class Records {
  private readonly names: readonly string[];
  private readonly known: ReadonlySet<string>;
  private readonly readers: readonly ReturnType<typeof fieldReader>[];
  private readonly builders: readonly Builder[];

  constructor(
    fields: readonly Field[],
    private readonly prefix: string,
    private readonly selected: boolean,
    meter: Meter,
  ) {
    this.names = fields.map(({ name }) => name);
    this.known = new Set(this.names);
    this.readers = this.names.map(fieldReader);
    this.builders = fields.map(({ name, type }) => builderOf(type, prefix + name, meter));
  }

  add(record: Record<string, unknown>): void {
    const { builders, readers } = this;
    if (!this.selected) checkFields(record, this.known, this.prefix);
    for (let k = 0; k < builders.length; k++) builders[k].add(readers[k](record));
  }

  addBatch(batch: ColumnBatch, start: number, end: number): void {
    const columns = new Map(batch.names.map((name, k) => [name, batch.columns[k]]));
    if (!this.selected && batch.names.some((name) => !this.known.has(name))) {
      for (const row of rowsOf(batch, start, end)) this.add(row as Record<string, unknown>);
      return;
    }
    for (const [k, builder] of this.builders.entries()) {
      const column = columns.get(this.names[k]);
      if (column) builder.addColumn(column, start, end);
      else for (let row = start; row < end; row++) builder.add(null);
    }
  }

  drain(parts: BatchParts): void {
    for (const builder of this.builders) builder.drain(parts);
  }
}

class StructBuilder extends Builder {
  constructor(
    private readonly records: Records,
    private readonly path: string,
    meter: Meter,
  ) {
    super(meter);
  }

  override drain(parts: BatchParts): void {
    super.drain(parts);
    this.records.drain(parts);
  }

  protected put(value: unknown): void {
    if (!isRecord(value)) throw misfit(this.path, value, 'an object');
    this.records.add(value);
  }

  protected putNull(): void {
    this.records.add({});
  }
}

/** With `keys`, a map, which Arrow stores as a list of structs. */
class ListBuilder extends Builder {
  private readonly offsets = new Offsets();

  constructor(
    private readonly keys: Builder | undefined,
    private readonly items: Builder,
    private readonly path: string,
    meter: Meter,
  ) {
    super(meter);
  }

  override drain(parts: BatchParts): void {
    super.drain(parts);
    parts.buffers.push(this.offsets.drain());
    if (this.keys) {
      parts.nodes.push([this.keys.length, 0]);
      parts.buffers.push(new Uint8Array(0));
      this.keys.drain(parts);
    }
    this.items.drain(parts);
  }

  protected put(value: unknown): void {
    const { keys, items, path } = this;
    if (!keys) {
      if (!Array.isArray(value)) throw misfit(path, value, 'an array');
      for (const item of value) items.add(item);
    } else {
      if (!(value instanceof Map || isRecord(value))) throw misfit(path, value, 'a Map');
      for (const [key, item] of value instanceof Map ? value : Object.entries(value)) {
        if (key === null || key === undefined) throw misfit(`${path} key`, key, 'a key, which is never null');
        keys.add(key);
        items.add(item);
      }
    }
    this.offsets.add(items.length);
  }

  protected putNull(): void {
    this.offsets.add(this.items.length);
  }
}
