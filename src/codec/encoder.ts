import { MillraceError } from '../errors.js';
import { writeBuiltIn, writeFields, writeKeyedArray } from './built-in-writer.js';
import type { ByteWriter } from './bytes.js';
import type { Class } from './classes.js';
import { innerOf } from './inner-classes.js';
import { hasPrivateFields } from './instances.js';
import { classIndex, isOrdinaryArray, kindOf, prototypeNumber } from './kinds.js';
import { writeBigInt, writeNumber, writeString } from './primitives.js';
import { notSerializable, Refusal } from './refusal.js';
import { HOT, shapeWriter } from './shape-code.js';
import { type KnownShape, ShapeTable } from './shape-table.js';
import type { Fields, Shapes } from './shapes.js';
import { Tag } from './tags.js';

export type { Shapes };

/** Well within the smallest stack that we run on, a browser worker's. */
export const MAX_DEPTH = 500;

// A record is first written as a tree, with no note of which objects were seen. One that goes deep, or is large and
// not shallow, may hold a cycle or the same objects over and over, and is written again as a graph.
const SHALLOW = 4;
const TREE_DEPTH = 32;
const TREE_BYTES = 1 << 20;
const NOT_A_TREE = Symbol();
/** A Map holds only so many entries. */
const MAP_ENTRIES = 1 << 23;

/** Writes values as docs/encoding.md describes. One encoder may serve any number of buffers. */
export class Encoder {
  private readonly table = new ShapeTable();
  private start = 0;
  /** While a graph is written, the number of each object so far. */
  private seen: Map<object, number>[] | undefined = undefined;

  constructor(private readonly classes: readonly Class[]) {}

  /** Appends one record. If that fails, `out.pos` is as it was. */
  write(out: ByteWriter, value: unknown): void {
    if (typeof value === 'number') writeNumber(out, value);
    else if (typeof value === 'string') writeString(out, value);
    else if (!this.tryWrite(out, value)) this.writeGraph(out, value);
  }

  /** As `write`, but false, with nothing written, for a value that may hold a cycle or that cannot be kept. */
  tryWrite(out: ByteWriter, value: unknown): boolean {
    this.start = out.pos;
    try {
      this.value(out, value, 0);
      return true;
    } catch (error) {
      out.pos = this.start;
      if (error !== NOT_A_TREE && !(error instanceof Refusal)) throw error;
      return false;
    }
  }

  /** As `write`, and an object that occurs twice is one object again when read. */
  writeGraph(out: ByteWriter, value: unknown): void {
    const start = out.pos;
    this.seen = [new Map()];
    try {
      out.byte(Tag.Graph);
      this.value(out, value, 0);
    } catch (error) {
      out.pos = start;
      throw error instanceof Refusal ? notSerializable(value, error.culprit) : error;
    } finally {
      this.seen = undefined;
    }
  }

  /** What a `Decoder` needs for everything written so far. */
  shapes(): Shapes {
    return this.table.shapes;
  }

  /** Writes a part of the current record. Only the codec calls this. */
  value(out: ByteWriter, value: unknown, depth: number): void {
    if (typeof value === 'number') writeNumber(out, value);
    else if (typeof value === 'string') writeString(out, value);
    else if (typeof value === 'object') {
      if (value === null) out.byte(Tag.Null);
      else if ((depth < SHALLOW && this.seen === undefined) || this.enter(out, value, depth)) {
        if (Array.isArray(value) && isOrdinaryArray(value)) this.array(out, value, depth + 1);
        else this.object(out, value, depth + 1);
      }
    } else if (typeof value === 'boolean') out.byte(value ? Tag.True : Tag.False);
    else if (value === undefined) out.byte(Tag.Undefined);
    else if (typeof value === 'bigint') writeBigInt(out, value);
    else this.classItself(out, value);
  }

  /** An instance may have its class as a field, as a Decimal has. */
  private classItself(out: ByteWriter, value: unknown): void {
    const index = this.classes.indexOf(value as Class);
    if (index < 0) throw new Refusal(value);
    out.byte(Tag.Class);
    out.varint(index);
  }

  /** An instance of a class that the package of a registered one keeps to itself. */
  private inner(out: ByteWriter, object: object, prototype: object, depth: number): undefined {
    const found = innerOf(prototype, this.classes);
    if (!found) throw new Refusal(object);
    out.byte(Tag.Inner);
    out.varint(found.index);
    writeString(out, found.name);
    writeFields(this, out, object, Object.keys(object), depth);
  }

  /** False if the object was seen before, and a reference to it has been written instead. */
  private enter(out: ByteWriter, object: object, depth: number): boolean {
    const seen = this.seen;
    if (seen === undefined) {
      if (depth > TREE_DEPTH || out.pos - this.start > TREE_BYTES) throw NOT_A_TREE;
      return true;
    }
    for (const numbers of seen) {
      const number = numbers.get(object);
      if (number === undefined) continue;
      out.byte(Tag.Reference);
      out.varint(number);
      return false;
    }
    if (depth >= MAX_DEPTH) {
      throw new MillraceError('LIMIT_EXCEEDED', `A value is nested more than ${MAX_DEPTH} deep. Flatten it.`);
    }
    const last = seen[seen.length - 1];
    last.set(object, (seen.length - 1) * MAP_ENTRIES + last.size);
    if (last.size === MAP_ENTRIES) seen.push(new Map());
    return true;
  }

  private array(out: ByteWriter, array: unknown[], depth: number): void {
    const length = array.length;
    if (this.seen !== undefined && !isDense(array)) {
      writeKeyedArray(this, out, array, depth);
      return;
    }
    if (length < Tag.Float64 - Tag.ShortArray) out.byte(Tag.ShortArray + length);
    else {
      out.byte(Tag.Array);
      out.varint(length);
    }
    for (let i = 0; i < length; i++) {
      const item = array[i];
      if (typeof item === 'number') writeNumber(out, item);
      else if (typeof item === 'string') writeString(out, item);
      else if (item === undefined && !(i in array)) throw NOT_A_TREE;
      else this.value(out, item, depth);
    }
  }

  private object(out: ByteWriter, object: object, depth: number): void {
    const shapes = ArrayBuffer.isView(object) || object instanceof Date ? undefined : this.table.candidates(object);
    if (shapes !== undefined && shapes.length === 1 && shapes[0].writer !== undefined) {
      const start = out.pos;
      writeShapeTag(out, shapes[0].index);
      if (shapes[0].writer(this, out, object, depth)) return;
      out.pos = start;
    }
    const prototype = Object.getPrototypeOf(object);
    const shape = shapes?.find((known) => known.prototype === prototype) ?? this.other(out, object, prototype, depth);
    if (shape === undefined) return;
    writeShapeTag(out, shape.index);
    if (shape.writer?.(this, out, object, depth)) return;
    if (++shape.uses === HOT) shape.writer = shapeWriter(shape.names, prototype);
    for (let i = 0; i < shape.names.length; i++) this.value(out, (object as Fields)[shape.names[i]], depth);
  }

  /** Gives a new shape for the object, or else writes it. */
  private other(out: ByteWriter, object: object, prototype: object | null, depth: number): KnownShape | undefined {
    const { base, exact } = kindOf(prototype);
    if (base === 'Object') {
      const number = prototypeNumber(prototype, this.classes);
      if (number < 0) return this.inner(out, object, prototype as object, depth);
      const names = Object.keys(object);
      if (names.length === 0 && hasPrivateFields(prototype)) throw new Refusal(object);
      const shape = this.table.add({ prototype: number, names }, prototype);
      if (shape) return shape;
      out.byte(Tag.Object);
      out.varint(number);
      writeFields(this, out, object, names, depth);
      return undefined;
    }
    const index = exact ? -1 : classIndex(prototype, this.classes);
    // Errors come in many classes that users cannot name, so they fall back to their built-in type.
    if (base === 'Opaque' || (!exact && index < 0 && !base.endsWith('Error'))) throw new Refusal(object);
    if (index >= 0) {
      out.byte(Tag.Subclass);
      out.varint(index);
    }
    const hasFields = writeBuiltIn(this, out, object, base, depth);
    if (index >= 0) writeFields(this, out, object, hasFields ? [] : Object.keys(object), depth);
    return undefined;
  }
}

function writeShapeTag(out: ByteWriter, index: number): void {
  if (index < Tag.ShortArray - Tag.Shape) out.byte(Tag.Shape + index);
  else {
    out.byte(Tag.FarShape);
    out.varint(index);
  }
}

/** No holes and no named properties. */
function isDense(array: unknown[]): boolean {
  for (let i = 0; i < array.length; i++) if (array[i] === undefined && !(i in array)) return false;
  return Object.values(array).length === array.length;
}
