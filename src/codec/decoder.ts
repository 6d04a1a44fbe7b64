import { bytesOf, damaged, viewOf } from './bytes.js';
import type { Class } from './classes.js';
import { dateOf, FineTime } from './fine-time.js';
import { innerClass } from './inner-classes.js';
import { globalNamed } from './kinds.js';
import { HOT, type ShapeReader, shapeReader } from './shape-code.js';
import { defineField, prototypeOf, type Shapes } from './shapes.js';
import { nativeText, readLatin1, readUtf8, readUtf16 } from './strings.js';
import { BINARY_TYPES, ERROR_TYPES, Prototype, SIZED_HEADER, Tag } from './tags.js';

/** From this length on, a call into the runtime is faster than building a string by hand. */
const NATIVE_LENGTH = 28;
let nothing: DataView | undefined;

/** Builds a value from its leaves, which are next in `source`. */
export type TemplateReader = (source: Decoder) => unknown;

/**
 * Reads what an `Encoder` wrote, from `pos` on. No value keeps any tie to `bytes`.
 * Reading past the end throws, though not always a MillraceError: callers verify a checksum first.
 */
export class Decoder {
  bytes: Uint8Array;
  view: DataView;
  pos = 0;
  private readonly readers: (ShapeReader | undefined)[];
  private readonly uses: number[];
  /** A view of `bytes`, made when first needed. */
  private text: Buffer | null | undefined = undefined;
  /** While a graph is read, its objects so far. */
  private seen: object[] | undefined = undefined;

  constructor(
    private readonly shapes: Shapes,
    private readonly classes: readonly Class[],
    /** Only a shuffle's records have these. */
    private readonly templates?: readonly TemplateReader[],
  ) {
    nothing ??= new DataView(new ArrayBuffer(0));
    this.view = nothing;
    this.bytes = bytesOf(nothing);
    this.readers = shapes.map(() => undefined);
    this.uses = shapes.map(() => 0);
  }

  /** Another decoder for what the same encoder wrote. */
  twin(): Decoder {
    return new Decoder(this.shapes, this.classes, this.templates);
  }

  reset(bytes: Uint8Array): void {
    this.bytes = bytes.constructor === Uint8Array ? bytes : bytesOf(bytes);
    this.view = viewOf(bytes);
    this.text = undefined;
    this.pos = 0;
  }

  // Only numbers are read here, so that this is small enough to be inlined and they need no box.
  read(): unknown {
    const { view, pos } = this;
    const tag = view.getUint8(pos);
    if (tag === Tag.Float64) {
      this.pos = pos + 9;
      return view.getFloat64(pos + 1, true);
    }
    this.pos = pos + 1;
    return tag < Tag.ShortString ? tag : this.readTagged(tag);
  }

  /** Moves past one value, without building it if it is of a common type. */
  skip(): void {
    const tag = this.view.getUint8(this.pos++);
    if (tag < Tag.ShortString) return;
    if (tag < Tag.Shape) this.take(tag - Tag.ShortString);
    else if (tag < Tag.Float64) {
      const count = tag < Tag.ShortArray ? this.shapes[tag - Tag.Shape].names.length : tag - Tag.ShortArray;
      for (let i = 0; i < count; i++) this.skip();
    } else if (tag >= Tag.Sized) {
      const size = this.view.getUint16(this.pos, true);
      if (size > 0) this.take(SIZED_HEADER - 1 + size);
      else this.readTagged(tag);
    } else if (tag === Tag.Float64 || tag === Tag.Date) this.take(8);
    else if (tag === Tag.Int32) this.take(4);
    else if (tag === Tag.Int16) this.take(2);
    else if (tag === Tag.Utf8) this.take(this.view.getUint32(this.take(4), true));
    else this.readTagged(tag);
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 56; scale *= 128) {
      const byte = this.view.getUint8(this.pos++);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw damaged('a length does not end');
  }

  string(): string {
    const text = this.read();
    if (typeof text !== 'string') throw damaged('a string is missing');
    return text;
  }

  private readTagged(tag: number): unknown {
    if (tag < Tag.Shape) {
      const length = tag - Tag.ShortString;
      const start = this.take(length);
      return (length >= NATIVE_LENGTH && this.native('latin1', start)) || readLatin1(this.bytes, start, length);
    }
    if (tag >= Tag.Sized && this.templates !== undefined) {
      this.pos += SIZED_HEADER - 1;
      return tag === Tag.Sized ? this.read() : this.templates[tag - Tag.Template](this);
    }
    if (tag < Tag.ShortArray) return this.shaped(tag - Tag.Shape);
    if (tag < Tag.Float64) return this.array(tag - Tag.ShortArray);
    if (tag === Tag.Int32) return this.view.getInt32(this.take(4), true);
    if (tag === Tag.Int16) return this.view.getInt16(this.take(2), true);
    return this.readRare(tag);
  }

  private readRare(tag: number): unknown {
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Utf8: {
        const start = this.take(this.view.getUint32(this.take(4), true));
        return this.native('utf8', start) ?? readUtf8(this.bytes, start, this.pos);
      }
      case Tag.Utf16: {
        const length = this.varint();
        return readUtf16(this.view, this.take(length * 2), length);
      }
      case Tag.BigInt64:
        return this.view.getBigInt64(this.take(8), true);
      case Tag.BigInt: {
        const digits = this.string();
        return digits[0] === '-' ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
      }
      case Tag.Array:
        return this.array(this.varint());
      case Tag.KeyedArray:
        return this.fields(this.keep(arrayOfHoles(this.varint())), true);
      case Tag.FarShape:
        return this.shaped(this.varint());
      case Tag.Object:
        return this.fields(this.create(this.varint()), true);
      case Tag.Date:
        return this.keep(new Date(this.view.getFloat64(this.take(8), true)));
      case Tag.FineDate:
        return this.keep(dateOf(new FineTime(this.view.getFloat64(this.take(8), true), this.varint() % 1_000_000)));
      case Tag.RegExp:
        return this.keep(new RegExp(this.string(), this.string()));
      case Tag.Map: {
        const map = this.keep(new Map());
        for (let left = this.varint(); left > 0; left--) map.set(this.read(), this.read());
        return map;
      }
      case Tag.Set: {
        const set = this.keep(new Set());
        for (let left = this.varint(); left > 0; left--) set.add(this.read());
        return set;
      }
      case Tag.Error:
        return this.error(ERROR_TYPES[this.bytes[this.take(1)]]);
      case Tag.Boxed:
        return this.keep(Object(this.read()));
      case Tag.Binary:
        return this.keep(this.binary(BINARY_TYPES[this.bytes[this.take(1)]]));
      case Tag.Subclass: {
        const prototype = prototypeOf(Prototype.FirstClass + this.varint(), this.classes);
        return this.fields(Object.setPrototypeOf(this.read(), prototype), true);
      }
      case Tag.Class:
        return this.registered();
      case Tag.Inner:
        return this.fields(this.keep(Object.create(innerClass(this.registered(), this.string()).prototype)), true);
      case Tag.Graph:
        return this.graph();
      case Tag.Reference: {
        const object = this.seen?.[this.varint()];
        if (object) return object;
        throw damaged('a reference leads nowhere');
      }
      default:
        throw damaged(`${tag} is not a tag`);
    }
  }

  private registered(): Class {
    const index = this.varint();
    // This throws if the class is not listed.
    prototypeOf(Prototype.FirstClass + index, this.classes);
    return this.classes[index];
  }

  /** Moves past `length` bytes, and gives their start. */
  private take(length: number): number {
    const start = this.pos;
    if (start + length > this.bytes.length) throw damaged('it ends early');
    this.pos = start + length;
    return start;
  }

  private native(encoding: 'latin1' | 'utf8', start: number): string | undefined {
    if (this.text === undefined) this.text = nativeText(this.bytes);
    return this.text?.toString(encoding, start, this.pos);
  }

  private keep<T extends object>(object: T): T {
    this.seen?.push(object);
    return object;
  }

  private graph(): unknown {
    this.seen = [];
    try {
      return this.read();
    } finally {
      this.seen = undefined;
    }
  }

  private array(length: number): unknown[] {
    // A literal has no spare capacity, where a first push reserves 17 slots.
    if (this.seen === undefined) {
      if (length === 2) return [this.read(), this.read()];
      if (length === 3) return [this.read(), this.read(), this.read()];
    }
    if (length > this.bytes.length - this.pos) throw damaged('it ends early');
    const array = this.keep(new Array(length));
    for (let i = 0; i < length; i++) array[i] = this.read();
    return array;
  }

  private shaped(index: number): object {
    // In a graph an object must exist before its fields, which may lead back to it.
    const reader = this.readers[index];
    if (reader !== undefined && this.seen === undefined) return reader(this);
    const { names, prototype } = this.shapes[index];
    if (this.seen === undefined && ++this.uses[index] === HOT) {
      this.readers[index] = shapeReader(names, prototypeOf(prototype, this.classes));
    }
    const object = this.create(prototype);
    for (let i = 0; i < names.length; i++) defineField(object, names[i], this.read());
    return object;
  }

  private create(prototype: number): object {
    return this.keep(prototype === Prototype.Plain ? {} : Object.create(prototypeOf(prototype, this.classes)));
  }

  private fields(object: object, enumerable: boolean): object {
    for (let left = this.varint(); left > 0; left--) defineField(object, this.string(), this.read(), enumerable);
    return object;
  }

  private error(name: string): object {
    const type = globalNamed(name);
    if (!type) throw damaged('an error has no type');
    const error = this.keep(name === 'AggregateError' ? new type([]) : new type());
    Reflect.deleteProperty(error, 'stack');
    return this.fields(this.fields(error, false), true);
  }

  private binary(name: string): object {
    const bytes = this.bytes.slice(this.take(this.varint()), this.pos);
    if (name === 'Uint8Array') return bytes;
    if (name === 'ArrayBuffer') return bytes.buffer;
    const type = globalNamed(name);
    if (name === 'Buffer') return type ? (type as unknown as BufferConstructor).from(bytes.buffer) : bytes;
    if (!type) throw damaged(`this platform has no ${name ?? 'such array type'}`);
    return new type(bytes.buffer);
  }
}

/** Setting `length` would allocate a slot for every hole. */
function arrayOfHoles(length: number): unknown[] {
  const array: unknown[] = [];
  if (length > 0) {
    array[length - 1] = undefined;
    delete array[length - 1];
  }
  return array;
}
