// AssemblyScript. The loops of packed-keys.ts and key-memo.ts, in src/summaries. A slot is 12 bits of the hash and then the
// group plus one, or 0 while it is free. Slots are searched four at a time, and filled in order.

import {
  CELLS,
  CODES,
  GROUPS,
  KEYS,
  MISSED,
  MISSING,
  NULL,
  NULLS,
  OFFSETS,
  PACKED,
  RANGE,
  SLICE,
  SLOTS,
  TEXT,
  VALUES,
} from './summary-layout';

const GROUP_MASK = 0xfffff;
/** Keys that collide more than this are not kept, so that no input makes a search long. */
const MAX_STEPS = 8;

export function longestText(entries: i32): i32 {
  let most = 0;
  for (let at = 0; at < entries << 2; at += 4) most = max(most, load<i32>(at, OFFSETS + 4) - load<i32>(at, OFFSETS));
  return most;
}

/** Writes a part of `size` bytes, `place` bytes into each key. */
export function packTexts(count: i32, width: i32, place: i32, size: i32, hasCodes: bool): void {
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  for (let at = 0, to = place; at < count << 2; at += 4, to += width) {
    const entry = hasCodes ? load<i32>(at, CODES) << 2 : at;
    const start = load<i32>(entry, OFFSETS);
    const length = load<i32>(entry, OFFSETS + 4) - start;
    let k = 0;
    do {
      const inside = i8x16.gt_s(i8x16.splat(<i8>(length - k)), places);
      v128.store(to + k, v128.and(v128.load(start + k, TEXT), inside), PACKED);
      k += 16;
    } while (k < size);
    store<u8>(to + size, length, PACKED - 1);
  }
}

export function packValues(count: i32, width: i32, place: i32): void {
  for (let at = 0, to = place; at < count << 3; at += 8, to += width)
    v128.store(to, v128.load64_zero(at, VALUES), PACKED);
}

export function packNulls(count: i32, width: i32, place: i32, size: i32): void {
  for (let row = 0, to = place; row < count; row++, to += width) {
    if (!load<u8>(row, NULLS)) continue;
    for (let k = 0; k < size; k += 16) v128.store(to + k, i32x4.splat(0), PACKED);
    store<u8>(to + size, NULL, PACKED - 1);
  }
}

/** Sets CELLS to the keys' hashes. */
export function hashKeys(count: i32, width: i32): void {
  for (let at = 0, from = 0; at < count << 2; at += 4) {
    let hash: u64 = 0;
    const end = from + width;
    do {
      hash = (hash ^ bswap(load<u64>(from, PACKED))) * 0x2545f4914f6cdd1d;
      hash = (rotl(hash, 32) ^ load<u64>(from, PACKED + 8)) * 0x1e3779b97f4a7c15;
      hash ^= hash >> 32;
      from += 16;
    } while (from < end);
    store<i32>(at, <i32>((hash * 0x2545f4914f6cdd1d) >> 32), CELLS);
  }
}

/** Never 0, so that a free slot matches no hash. */
function tagOf(hash: i32): i32 {
  return (hash >>> 20) | 1;
}

/** A bit for each of the four slots at `home` that has the tag. */
function matches(home: i32, tag: i32): i32 {
  return i32x4.bitmask(i32x4.eq(i32x4.shr_u(v128.load(home, SLOTS), 20), i32x4.splat(tag)));
}

function isKeyOf(row: i32, group: i32, width: i32): bool {
  let differences = v128.xor(v128.load(row * width, PACKED), v128.load(group * width, KEYS));
  for (let k = 16; k < width; k += 16) {
    const next = v128.xor(v128.load(row * width + k, PACKED), v128.load(group * width + k, KEYS));
    differences = v128.or(differences, next);
  }
  return !v128.any_true(differences);
}

function search(row: i32, width: i32, mask: i32): i32 {
  const hash = load<i32>(row << 2, CELLS);
  for (let step = 0; step < MAX_STEPS; step++) {
    const home = ((hash + step) << 4) & mask;
    for (let found = matches(home, tagOf(hash)); found; found &= found - 1) {
      const group = (load<i32>(home + (ctz(found) << 2), SLOTS) & GROUP_MASK) - 1;
      if (isKeyOf(row, group, width)) return group;
    }
    if (load<i32>(home, SLOTS + 12) === 0) break;
  }
  return -1;
}

/**
 * Sets the groups that the memo knows, until a slice of rows is missing, and gives the next row. `mask` is the slots'
 * bytes less one. The first two loops have no branch that waits for a load, so their cache misses overlap.
 */
export function recallKeys(first: i32, count: i32, width: i32, mask: i32): i32 {
  let missed = 0;
  let row = first;
  while (row < count && missed < SLICE) {
    const end = min(count, row + SLICE);
    for (let at = row << 2; at < end << 2; at += 4) {
      const hash = load<i32>(at, CELLS);
      const home = (hash << 4) & mask;
      const slot = load<i32>(home + (ctz(inline.always(matches(home, inline.always(tagOf(hash)))) | 8) << 2), SLOTS);
      store<i32>(at, (slot & GROUP_MASK) - 1, GROUPS);
    }
    let seen = 0;
    for (let at = row << 2; at < end << 2; at += 4) seen ^= load<i32>(KEYS + load<i32>(at, GROUPS) * width);
    // Or the compiler would drop the loads.
    store<i32>(RANGE, seen);
    for (; row < end; row++) {
      let group = load<i32>(row << 2, GROUPS);
      if (group >= 0 && inline.always(isKeyOf(row, group, width))) continue;
      group = search(row, width, mask);
      store<i32>(row << 2, group, GROUPS);
      if (group < 0) store<i32>(missed++ << 2, row, MISSING);
    }
  }
  store<i32>(MISSED, missed);
  return row;
}

/** Once the missing rows have their groups. It keeps those below `most`. */
export function learnKeys(width: i32, mask: i32, most: i32): void {
  for (let i = 0; i < load<i32>(MISSED); i++) {
    const row = load<i32>(i << 2, MISSING);
    const group = load<i32>(row << 2, GROUPS);
    if (group >= min(most, GROUP_MASK)) continue;
    const hash = load<i32>(row << 2, CELLS);
    const wanted = (tagOf(hash) << 20) | (group + 1);
    for (let k = 0; k < width; k += 16) v128.store(group * width + k, v128.load(row * width + k, PACKED), KEYS);
    for (let step = 0; step < MAX_STEPS * 4; step++) {
      const at = ((hash << 4) + (step << 2)) & mask;
      const slot = load<i32>(at, SLOTS);
      if (slot !== 0 && slot !== wanted) continue;
      store<i32>(at, wanted, SLOTS);
      break;
    }
  }
}
