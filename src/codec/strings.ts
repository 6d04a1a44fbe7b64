// Each string is made afresh and flat: a slice of a larger one would keep all of that alive.

const PIECE = 4096;
/** One reusable argument list for each short length. */
const codesByLength: number[][] = [];
let utf8: TextDecoder | undefined;
let encoder: TextEncoder | undefined;

/** A call with a fixed number of arguments is about twice as fast as `apply`, hence the cases. */
export function readLatin1(b: Uint8Array, p: number, length: number): string {
  const text = String.fromCharCode;
  switch (length) {
    case 0:
      return '';
    case 1:
      return text(b[p]);
    case 2:
      return text(b[p], b[p + 1]);
    case 3:
      return text(b[p], b[p + 1], b[p + 2]);
    case 4:
      return text(b[p], b[p + 1], b[p + 2], b[p + 3]);
    case 5:
      return text(b[p], b[p + 1], b[p + 2], b[p + 3], b[p + 4]);
    case 6:
      return text(b[p], b[p + 1], b[p + 2], b[p + 3], b[p + 4], b[p + 5]);
    case 7:
      return text(b[p], b[p + 1], b[p + 2], b[p + 3], b[p + 4], b[p + 5], b[p + 6]);
    case 8:
      return text(b[p], b[p + 1], b[p + 2], b[p + 3], b[p + 4], b[p + 5], b[p + 6], b[p + 7]);
    case 9:
      return text(b[p], b[p + 1], b[p + 2], b[p + 3], b[p + 4], b[p + 5], b[p + 6], b[p + 7], b[p + 8]);
    case 10:
      return text(b[p], b[p + 1], b[p + 2], b[p + 3], b[p + 4], b[p + 5], b[p + 6], b[p + 7], b[p + 8], b[p + 9]);
    default: {
      const codes = codesOf(length);
      for (let i = 0; i < length; i++) codes[i] = b[p + i];
      return text.apply(null, codes);
    }
  }
}

/** Runs every case of `readLatin1`, since V8 would compile it and its callers again for each new length. */
export function primeStrings(): void {
  const bytes = new Uint8Array(12);
  for (let i = 0; i < 48; i++) readLatin1(bytes, 0, i % 12);
}

export function readUtf16(view: DataView, start: number, length: number): string {
  if (length > PIECE) {
    const pieces: string[] = [];
    for (let i = 0; i < length; i += PIECE) pieces.push(readUtf16(view, start + i * 2, Math.min(PIECE, length - i)));
    return pieces.join('');
  }
  const codes = length < 64 ? codesOf(length) : [];
  for (let i = 0; i < length; i++) codes[i] = view.getUint16(start + i * 2, true);
  return String.fromCharCode.apply(null, codes);
}

/** Where there is a Buffer, it makes strings in half the time that TextDecoder takes. */
export function nativeText(bytes: Uint8Array): Buffer | null {
  return globalThis.Buffer?.from(bytes.buffer, bytes.byteOffset, bytes.length) ?? null;
}

export function readUtf8(bytes: Uint8Array, start: number, end: number): string {
  utf8 ??= new TextDecoder('utf-8', { ignoreBOM: true });
  // Browsers refuse to decode shared memory.
  return utf8.decode(bytes.buffer instanceof ArrayBuffer ? bytes.subarray(start, end) : bytes.slice(start, end));
}

/**
 * Writes text for a kernel, and gives the bytes that each code unit takes: 1 if all are ASCII, and else 2.
 * `target` is aligned, and has room for two.
 */
export function putText(text: string, target: Uint8Array): number {
  encoder ??= new TextEncoder();
  const { read, written } = encoder.encodeInto(text, target);
  if (read === text.length && written === read) return 1;
  if (nativeText(target)?.write(text, 'utf16le')) return 2;
  const units = new Uint16Array(target.buffer, target.byteOffset, text.length);
  for (let i = 0; i < text.length; i++) units[i] = text.charCodeAt(i);
  return 2;
}

function codesOf(length: number): number[] {
  codesByLength[length] ??= Array.from({ length }, () => 0);
  return codesByLength[length];
}
