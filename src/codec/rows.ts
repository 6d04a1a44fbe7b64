import { MillraceError } from '../errors.js';
import { ByteWriter, damaged, viewOf } from './bytes.js';
import { checksum } from './checksum.js';
import type { Class } from './classes.js';
import { Decoder } from './decoder.js';
import { Encoder } from './encoder.js';
import { writeString } from './primitives.js';
import type { Shape } from './shapes.js';

// A block is a header, its rows, and then their tables. docs/encoding.md gives the bytes.
const VERSION = 1;
const CHECKSUM_AT = 1;
const COUNT_AT = 5;
const TABLES_AT = 9;
const HEADER_SIZE = 13;

/** Gathers rows into blocks that decode with nothing but `classes`. */
export class RowBlockWriter {
  private readonly out = new ByteWriter();
  private encoder: Encoder;
  private rows = 0;

  constructor(private readonly classes: readonly Class[]) {
    this.encoder = new Encoder(classes);
    this.out.pos = HEADER_SIZE;
  }

  /** Bytes of the rows so far. */
  get size(): number {
    return this.out.pos - HEADER_SIZE;
  }

  get count(): number {
    return this.rows;
  }

  /** A row that is refused leaves the block as it was. */
  add(row: unknown): void {
    this.encoder.write(this.out, row);
    this.rows++;
  }

  /** Gives the block in a buffer of its own, and starts the next. */
  finish(): Uint8Array {
    const block = seal(this.out, this.rows, this.encoder, this.classes);
    this.encoder = new Encoder(this.classes);
    this.out.pos = HEADER_SIZE;
    this.rows = 0;
    return block;
  }
}

export function encodeRows(rows: Iterable<unknown>, classes: readonly Class[]): Uint8Array {
  const writer = new RowBlockWriter(classes);
  for (const row of rows) writer.add(row);
  return writer.finish();
}

export function decodeRows(bytes: Uint8Array, classes: readonly Class[]): unknown[] {
  return rowDecoder(bytes, classes)(Infinity);
}

/** Gives a function that decodes up to so many more of a block's rows. Rows that are soon dropped cost the collector less. */
export function rowDecoder(bytes: Uint8Array, classes: readonly Class[]): (most: number) => unknown[] {
  if (bytes.length < HEADER_SIZE) throw damaged('it ends early');
  if (bytes[0] !== VERSION) throw damaged(`it has version ${bytes[0]}, and this Millrace reads version ${VERSION}`);
  const view = viewOf(bytes);
  if (view.getUint32(CHECKSUM_AT, true) !== checksum(bytes, COUNT_AT, bytes.length)) {
    throw damaged('its checksum does not match');
  }
  const end = view.getUint32(TABLES_AT, true);
  let left = view.getUint32(COUNT_AT, true);
  let decoder: Decoder | undefined;
  return (most) => {
    try {
      if (!decoder) {
        decoder = new Decoder(readTables(bytes, end, classes), classes);
        decoder.reset(bytes);
        decoder.pos = HEADER_SIZE;
      }
      const rows = readRows(decoder, Math.min(most, left));
      left -= rows.length;
      if (left === 0 && decoder.pos !== end) throw damaged('its rows do not fill it');
      return rows;
    } catch (error) {
      throw error instanceof MillraceError ? error : damaged('its rows cannot be read', error);
    }
  };
}

function readRows(decoder: Decoder, count: number): unknown[] {
  const rows: unknown[] = [];
  for (let left = count; left > 0; left--) rows.push(decoder.read());
  return rows;
}

/** A block of one row, in which an object that occurs twice stays one object. */
export function encodeValue(value: unknown, classes: readonly Class[]): Uint8Array {
  const out = new ByteWriter();
  const encoder = new Encoder(classes);
  out.pos = HEADER_SIZE;
  encoder.writeGraph(out, value);
  return seal(out, 1, encoder, classes);
}

export function decodeValue(bytes: Uint8Array, classes: readonly Class[]): unknown {
  const rows = decodeRows(bytes, classes);
  if (rows.length !== 1) throw damaged(`it holds ${rows.length} values instead of one`);
  return rows[0];
}

function seal(out: ByteWriter, count: number, encoder: Encoder, classes: readonly Class[]): Uint8Array {
  out.bytes[0] = VERSION;
  out.view.setUint32(COUNT_AT, count, true);
  out.view.setUint32(TABLES_AT, out.pos, true);
  out.varint(encoder.shapes().length);
  for (const { prototype, names } of encoder.shapes()) {
    out.varint(prototype);
    writeNames(out, names);
  }
  writeNames(out, classes.map(nameOf));
  out.view.setUint32(CHECKSUM_AT, checksum(out.bytes, COUNT_AT, out.pos), true);
  return out.bytes.slice(0, out.pos);
}

function writeNames(out: ByteWriter, names: readonly string[]): void {
  out.varint(names.length);
  for (const name of names) writeString(out, name);
}

function readTables(bytes: Uint8Array, start: number, classes: readonly Class[]): Shape[] {
  const decoder = new Decoder([], classes);
  decoder.reset(bytes);
  decoder.pos = start;
  const shapes: Shape[] = [];
  for (let left = decoder.varint(); left > 0; left--) {
    shapes.push({ prototype: decoder.varint(), names: readNames(decoder) });
  }
  checkClassOrder(readNames(decoder), classes.map(nameOf));
  return shapes;
}

function readNames(decoder: Decoder): string[] {
  const names: string[] = [];
  for (let left = decoder.varint(); left > 0; left--) names.push(decoder.string());
  return names;
}

function nameOf(type: Class): string {
  return typeof type.name === 'string' ? type.name : '';
}

/** A class may be renamed, as minifiers do. One that has moved would give its instances another's prototype. */
function checkClassOrder(written: string[], given: string[]): void {
  if (written.every((name, i) => name === given[i] || !given.includes(name))) return;
  throw new MillraceError(
    'INVALID_ARGUMENT',
    `The data was written with classes [${written.join(', ')}], but this context has [${given.join(', ')}]. ` +
      'List them in the same order.',
  );
}
