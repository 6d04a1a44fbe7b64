export const POWERS_OF_TEN = /* @__PURE__ */ Float64Array.of(
  1,
  1e1,
  1e2,
  1e3,
  1e4,
  1e5,
  1e6,
  1e7,
  1e8,
  1e9,
  1e10,
  1e11,
  1e12,
  1e13,
  1e14,
  1e15,
);

/**
 * Source that moves `p` to the first byte below `floor`, or equal to one of `stops`, and leaves that byte in `c`.
 * It reads `view` four bytes at a time and keeps the shift `h`. There must be such a byte, with three more after it.
 */
export function seekSource(floor: number, ...stops: number[]): string {
  const each = (byte: number) => Math.imul(byte, 0x01010101);
  // Subtracting sets the top bit of a byte that was too small. A borrow can mark only bytes after such a one.
  const tests = [`(w - ${each(floor)})`, ...stops.map((stop) => `((w ^ ${each(stop)}) - ${each(1)})`)];
  const top = each(0x80);
  return `for (;; p = (p + 4) | 0) {
    const w = view.getInt32(p, true), found = (${tests.join(' | ')}) & ~w & ${top}, first = found & (~found + 1);
    const wide = w & ${top} & ((first - 1) | 0);
    if (wide !== 0) {
      const second = w << 1, continuing = wide & ~second, long = wide & second & (w << 2) & (w << 3);
      h = (h + (Math.imul(continuing >>> 7, ${each(1)}) >> 24) - (Math.imul(long >>> 7, ${each(1)}) >> 24)) | 0;
    }
    if (found === 0) continue;
    const bit = 24 - Math.clz32(first);
    p = (p + (bit >> 3)) | 0;
    c = (w >> bit) & 255;
    break;
  }`;
}
