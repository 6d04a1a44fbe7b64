// Makes unusual the records that may have been written in another dialect, so that the cursor has a look at them.

import { CR, findByte, LF } from './csv-rare-dialects';
import { INPUT, listedDelimiters, mayHideLines, RECORDS, STARTS } from './csv-records';

const BACKSLASH = 92;

function startOf(record: i32): i32 {
  return load<i32>(record << 2, STARTS);
}

/** Those with a backslash that `unless` does not follow. */
export function doubtBackslashes(count: i32, unless: i32): void {
  const end = startOf(count);
  for (let record = 0, p = findByte(INPUT, end, BACKSLASH, unless); p < end; ) {
    while (startOf(record + 1) <= p) record++;
    store<i32>(record << 2, 0, RECORDS);
    p = findByte(startOf(record + 1), end, BACKSLASH, unless);
  }
}

/** How often a byte occurs before `end`, or a little more. */
function countOf(byte: i32, end: i32): i32 {
  const wanted = i8x16.splat(<i8>byte);
  let counts = i16x8.splat(0);
  for (let p = INPUT; p < end; p += 64) {
    const some = i8x16.add(i8x16.eq(v128.load(p), wanted), i8x16.eq(v128.load(p, 16), wanted));
    const more = i8x16.add(i8x16.eq(v128.load(p, 32), wanted), i8x16.eq(v128.load(p, 48), wanted));
    counts = i16x8.sub(counts, i16x8.extadd_pairwise_i8x16_s(i8x16.add(some, more)));
  }
  const sums = i32x4.extadd_pairwise_i16x8_u(counts);
  return (
    i32x4.extract_lane(sums, 0) +
    i32x4.extract_lane(sums, 1) +
    i32x4.extract_lane(sums, 2) +
    i32x4.extract_lane(sums, 3)
  );
}

/** Those whose first two lines would each be a record of `columns` fields, if quotes were text. */
export function doubtHiddenRows(count: i32, columns: i32, delimiter: i32): void {
  // Such a record has delimiters inside its quotes.
  if (!mayHideLines || countOf(delimiter, startOf(count)) === listedDelimiters) return;
  const delimiters = i8x16.splat(<i8>delimiter);
  const feeds = i8x16.splat(<i8>LF);
  const returns = i8x16.splat(<i8>CR);
  for (let record = 0; record < count; record++) {
    const end = startOf(record + 1);
    for (let p = startOf(record), lines = 0, fields = 1; p < end; ) {
      const bytes = v128.load(p);
      const ends = i8x16.bitmask(v128.or(i8x16.eq(bytes, feeds), i8x16.eq(bytes, returns)));
      fields += popcnt(i8x16.bitmask(i8x16.eq(bytes, delimiters)) & (ends - 1) & ~ends);
      if (ends === 0) {
        p += 16;
        continue;
      }
      if (fields !== columns) break;
      if (++lines === 2) {
        store<i32>(record << 2, 0, RECORDS);
        break;
      }
      fields = 1;
      for (p += ctz(ends); load<u8>(p) === LF || load<u8>(p) === CR; ) p++;
    }
  }
}
