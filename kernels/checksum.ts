// AssemblyScript. The main loop of XXH32, for src/codec/checksum.ts.

/** The four lanes, which the caller starts and reads. */
export const LANES = 1024;
export const INPUT = 2048;
/** Small enough to be still in the CPU cache after it has been copied here. */
export const INPUT_BYTES = 16 << 10;

function mix(lane: i32, word: i32): i32 {
  return rotl<i32>(lane + word * <i32>0x85ebca77, 13) * <i32>0x9e3779b1;
}

/** `length` is a multiple of 16. */
export function stripes(length: i32): void {
  let a = load<i32>(LANES);
  let b = load<i32>(LANES, 4);
  let c = load<i32>(LANES, 8);
  let d = load<i32>(LANES, 12);
  for (let at = INPUT; at < INPUT + length; at += 16) {
    a = inline.always(mix(a, load<i32>(at)));
    b = inline.always(mix(b, load<i32>(at, 4)));
    c = inline.always(mix(c, load<i32>(at, 8)));
    d = inline.always(mix(d, load<i32>(at, 12)));
  }
  store<i32>(LANES, a);
  store<i32>(LANES, b, 4);
  store<i32>(LANES, c, 8);
  store<i32>(LANES, d, 12);
}
