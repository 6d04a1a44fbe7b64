import type { ByteWriter } from './bytes.js';
import { nanosOf } from './fine-time.js';
import { Tag } from './tags.js';

let utf8: TextEncoder | undefined;

export function writeNumber(out: ByteWriter, value: number): void {
  out.ensure(9);
  const { view, pos } = out;
  const integer = value | 0;
  if (integer !== value || (integer === 0 && 1 / value < 0)) {
    view.setUint8(pos, Tag.Float64);
    view.setFloat64(pos + 1, value, true);
    out.pos = pos + 9;
  } else if (integer >>> 0 < Tag.ShortString) {
    view.setUint8(pos, integer);
    out.pos = pos + 1;
  } else {
    // The low half comes first, so one store serves both widths.
    const narrow = (integer << 16) >> 16 === integer;
    view.setUint8(pos, narrow ? Tag.Int16 : Tag.Int32);
    view.setInt32(pos + 1, integer, true);
    out.pos = pos + (narrow ? 3 : 5);
  }
}

/** Short strings are copied by hand: a call into TextEncoder costs as much as about 60 characters. */
export function writeString(out: ByteWriter, text: string): void {
  const length = text.length;
  if (length < Tag.Shape - Tag.ShortString) {
    out.ensure(length + 1);
    const view = out.view;
    const start = out.pos + 1;
    let seen = 0;
    let i = 0;
    view.setUint8(start - 1, Tag.ShortString + length);
    for (; i + 4 <= length; i += 4) {
      const a = text.charCodeAt(i);
      const b = text.charCodeAt(i + 1);
      const c = text.charCodeAt(i + 2);
      const d = text.charCodeAt(i + 3);
      seen |= a | b | c | d;
      view.setInt32(start + i, a | (b << 8) | (c << 16) | (d << 24), true);
    }
    for (; i < length; i++) {
      const code = text.charCodeAt(i);
      seen |= code;
      view.setUint8(start + i, code);
    }
    if (seen <= 0xff) out.pos = start + length;
    else writeUtf16(out, text);
  } else if ((text as { isWellFormed?(): boolean }).isWellFormed?.()) writeUtf8(out, text);
  else writeUtf16(out, text);
}

function writeUtf16(out: ByteWriter, text: string): void {
  const length = text.length;
  out.byte(Tag.Utf16);
  out.varint(length);
  out.ensure(length * 2);
  const { view, pos } = out;
  for (let i = 0; i < length; i++) view.setUint16(pos + i * 2, text.charCodeAt(i), true);
  out.pos = pos + length * 2;
}

function writeUtf8(out: ByteWriter, text: string): void {
  utf8 ??= new TextEncoder();
  out.ensure(5);
  out.bytes[out.pos] = Tag.Utf8;
  out.pos += 5;
  const start = out.pos;
  // Room for ASCII first, so that a huge string does not reserve three times its size.
  for (let rest = text, room = text.length; rest.length > 0; room = rest.length * 3) {
    out.ensure(room);
    const { read, written } = utf8.encodeInto(rest, out.bytes.subarray(out.pos));
    out.pos += written;
    rest = rest.slice(read);
  }
  out.view.setUint32(start - 4, out.pos - start, true);
}

export function writeDate(out: ByteWriter, date: Date): void {
  const nanos = nanosOf(date);
  out.ensure(9);
  out.bytes[out.pos] = nanos === 0 ? Tag.Date : Tag.FineDate;
  out.view.setFloat64(out.pos + 1, date.getTime(), true);
  out.pos += 9;
  if (nanos !== 0) out.varint(nanos);
}

export function writeBigInt(out: ByteWriter, value: bigint): void {
  if (BigInt.asIntN(64, value) === value) {
    out.ensure(9);
    out.bytes[out.pos] = Tag.BigInt64;
    out.view.setBigInt64(out.pos + 1, value, true);
    out.pos += 9;
  } else {
    out.byte(Tag.BigInt);
    writeString(out, value.toString(16));
  }
}
