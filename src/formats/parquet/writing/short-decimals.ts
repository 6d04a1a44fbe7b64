// Unscaled decimals of up to 15 digits, without bigints. Each function gives NaN for anything unusual.

const [MINUS, POINT, ZERO] = [45, 46, 48];
const MAX_LENGTH = 18;
const POWERS = Array.from({ length: 19 }, (_, digits) => Number(`1e${digits}`));
const scratch = new Uint8Array(MAX_LENGTH);

/** For text as readers give it, with exactly `scale` digits after the point. */
export function unscaledBytes(bytes: Uint8Array, start: number, end: number, scale: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  const point = scale === 0 ? end : end - scale - 1;
  if (point <= first || (scale > 0 && bytes[point] !== POINT)) return Number.NaN;
  let value = 0;
  for (let at = first; at < end; at++) {
    if (at === point) continue;
    const digit = bytes[at] - ZERO;
    if (digit >>> 0 > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return first > start ? -value : value;
}

export function unscaledText(text: string, scale: number): number {
  if (text.length > MAX_LENGTH) return Number.NaN;
  for (let i = 0; i < text.length; i++) scratch[i] = Math.min(255, text.charCodeAt(i));
  return unscaledBytes(scratch, 0, text.length, scale);
}

export function unscaledNumber(value: number, scale: number): number {
  const unscaled = Math.round(value * POWERS[scale]);
  return unscaled / POWERS[scale] === value ? unscaled : Number.NaN;
}
