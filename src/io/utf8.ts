let decoder: TextDecoder | undefined;

const SHORT = 24;
// One array of each length, so that a short string is made in one call with no garbage.
const codes: number[][] = [];

/** Decodes one value. A call to `TextDecoder` costs more than a short ASCII string does by hand. */
export function decodeUtf8(bytes: Uint8Array, start = 0, end = bytes.length): string {
  const length = end - start;
  if (length <= SHORT) {
    codes[length] ??= new Array(length).fill(0);
    const units = codes[length];
    let seen = 0;
    for (let i = 0; i < length; i++) {
      units[i] = bytes[start + i];
      seen |= units[i];
    }
    if (seen < 128) return String.fromCharCode.apply(null, units);
  }
  decoder ??= new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  try {
    return decoder.decode(bytes.subarray(start, end));
  } catch {
    throw new Error('a string is not valid UTF-8');
  }
}
