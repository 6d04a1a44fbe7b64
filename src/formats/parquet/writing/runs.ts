/** A value repeated this often is worth a run of its own. */
const REPEATS = 24;
/** The most groups of eight that a header of one byte can count. */
const GROUPS = 63;

/** Packs values of up to 24 bits, with zeros up to a multiple of eight. Gives the offset after them. */
export function packBits(
  values: Int32Array,
  start: number,
  end: number,
  width: number,
  output: Uint8Array,
  offset: number,
): number {
  let at = offset;
  let pending = 0;
  let bits = 0;
  for (let i = start; i < end; i++) {
    pending |= values[i] << bits;
    for (bits += width; bits >= 8; bits -= 8) {
      output[at++] = pending;
      pending >>>= 8;
    }
  }
  const after = offset + Math.ceil((end - start) / 8) * width;
  for (; at < after; pending = 0) output[at++] = pending;
  return after;
}

/** Where the run of equal values from `start` ends, or `start` if it is too short. */
function repeatsEnd(values: Int32Array, start: number): number {
  if (start + REPEATS > values.length || values[start + REPEATS - 1] !== values[start]) return start;
  let end = start + 1;
  while (end < values.length && values[end] === values[start]) end++;
  return end - start < REPEATS ? start : end;
}

function putRun(output: Uint8Array, offset: number, value: number, count: number, width: number): number {
  let at = offset;
  let header = count * 2;
  for (; header > 127; header >>>= 7) output[at++] = header | 128;
  output[at++] = header;
  for (let shift = 0; shift < width; shift += 8) output[at++] = value >> shift;
  return at;
}

/** `count` times the same bit. */
export function oneRun(bit: number, count: number): Uint8Array {
  const output = new Uint8Array(8);
  return output.subarray(0, putRun(output, 0, bit, count, 1));
}

/** Parquet's mix of repeated and bit-packed runs, after `skip` bytes that are left for the caller. */
export function encodeRuns(values: Int32Array, width: number, skip = 0): Uint8Array {
  const output = new Uint8Array(skip + Math.ceil(values.length / 8) * (width + 1) + 16);
  let at = skip;
  for (let start = 0; start < values.length; ) {
    let end = repeatsEnd(values, start);
    if (end > start) {
      at = putRun(output, at, values[start], end - start, width);
    } else {
      const last = Math.min(values.length, start + GROUPS * 8);
      for (end = start + 8; end < last && repeatsEnd(values, end) === end; ) end += 8;
      output[at++] = ((end - start) / 8) * 2 + 1;
      at = packBits(values, start, Math.min(end, values.length), width, output, at);
    }
    start = end;
  }
  return output.subarray(0, at);
}
