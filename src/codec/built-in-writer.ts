import { type ByteWriter, bytesOf } from './bytes.js';
import { BOXED_TYPES, globalNamed } from './kinds.js';
import { writeDate, writeString } from './primitives.js';
import type { ValueSink } from './shape-code.js';
import type { Fields } from './shapes.js';
import { BINARY_TYPES, ERROR_TYPES, Tag } from './tags.js';

const HIDDEN_ERROR_FIELDS = ['name', 'message', 'stack', 'cause', 'errors'];

/** Writes a count, then each name with its value. */
export function writeFields(sink: ValueSink, out: ByteWriter, object: object, names: string[], depth: number): void {
  out.varint(names.length);
  for (let i = 0; i < names.length; i++) {
    writeString(out, names[i]);
    sink.value(out, (object as Fields)[names[i]], depth);
  }
}

/** Writes an object of a built-in type other than Object. True if that took in its own fields. */
export function writeBuiltIn(sink: ValueSink, out: ByteWriter, object: object, base: string, depth: number): boolean {
  if (base === 'Date') writeDate(out, object as Date);
  else if (base === 'Set') {
    out.byte(Tag.Set);
    out.varint((object as Set<unknown>).size);
    for (const item of Set.prototype.values.call(object)) sink.value(out, item, depth);
  } else if (base === 'Map') {
    out.byte(Tag.Map);
    out.varint((object as Map<unknown, unknown>).size);
    for (const [key, item] of Map.prototype.entries.call(object)) {
      sink.value(out, key, depth);
      sink.value(out, item, depth);
    }
  } else if (base === 'RegExp') {
    out.byte(Tag.RegExp);
    writeString(out, (object as RegExp).source);
    writeString(out, (object as RegExp).flags);
  } else if (BOXED_TYPES.includes(base)) {
    out.byte(Tag.Boxed);
    sink.value(out, object.valueOf(), depth);
    return base === 'String';
  } else {
    if (base === 'Array') writeKeyedArray(sink, out, object as unknown[], depth);
    else if (BINARY_TYPES.includes(base)) writeBinary(out, object, base);
    else writeError(sink, out, object as Fields, base, depth);
    return true;
  }
  return false;
}

/** For arrays with holes or named properties. */
export function writeKeyedArray(sink: ValueSink, out: ByteWriter, array: unknown[], depth: number): void {
  out.byte(Tag.KeyedArray);
  out.varint(array.length);
  writeFields(sink, out, array, Object.keys(array), depth);
}

function writeBinary(out: ByteWriter, object: object, base: string): void {
  const bytes = ArrayBuffer.isView(object) ? bytesOf(object) : new Uint8Array(object as ArrayBuffer);
  out.byte(Tag.Binary);
  out.byte(BINARY_TYPES.indexOf(base));
  out.varint(bytes.length);
  out.append(bytes);
}

function writeError(sink: ValueSink, out: ByteWriter, error: Fields, base: string, depth: number): void {
  const visible = Object.keys(error);
  const inherited = globalNamed(base)?.prototype;
  const hidden = HIDDEN_ERROR_FIELDS.filter(
    (name) => !visible.includes(name) && (Object.hasOwn(error, name) || error[name] !== inherited[name]),
  );
  out.byte(Tag.Error);
  out.byte(ERROR_TYPES.indexOf(base));
  writeFields(sink, out, error, hidden, depth);
  writeFields(sink, out, error, visible, depth);
}
