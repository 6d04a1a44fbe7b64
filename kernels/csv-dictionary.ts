// The distinct texts of a column, numbered in the order in which they were met.

const MAX_ENTRIES = 4096;
const ENTRY_BYTES = 64 << 10;
const SLOT_BITS = 13;

// From a dictionary's address, where its number of entries is: a hash table, each entry's offset, and their bytes.
const SLOTS = 16;
export const ENTRY_OFFSETS = SLOTS + (2 << SLOT_BITS);
export const ENTRY_TEXTS = ENTRY_OFFSETS + MAX_ENTRIES * 4 + 16;
export const DICTIONARY_BYTES = ENTRY_TEXTS + ENTRY_BYTES + 32;

const LEADING_ONES = memory.data<i64>([-1, -1, 0, 0]);

/** A text's first 16 bytes, with zeros after its end. */
function headOf(from: i32, length: i32): v128 {
  return v128.and(v128.load(from), v128.load(LEADING_ONES + 16 - min(length, 16)));
}

/** The entry that holds a text. If there is none, it gives `~slot` for the free slot where that would go. */
export function findEntry(dictionary: i32, from: i32, length: i32): i32 {
  const head = inline.always(headOf(from, length));
  let hash = <u64>i64x2.extract_lane(head, 0) * 0x9e3779b97f4a7c15 + <u64>i64x2.extract_lane(head, 1);
  for (let p = 16; p < length; p += 8)
    hash = rotl(hash * 0x9e3779b97f4a7c15, 29) + load<u64>(from + min(p, length - 8));
  let slot = <i32>(((hash ^ (hash >> 32)) * 0xd6e8feb86659fd93) >> (64 - SLOT_BITS));
  let entry = 0;
  for (; ; slot = (slot + 1) & ((1 << SLOT_BITS) - 1)) {
    entry = <i32>load<u16>(dictionary + (slot << 1), SLOTS) - 1;
    if (entry < 0) break;
    const offset = load<i32>(dictionary + (entry << 2), ENTRY_OFFSETS);
    if (load<i32>(dictionary + (entry << 2), ENTRY_OFFSETS + 4) - offset !== length) continue;
    const text = dictionary + ENTRY_TEXTS + offset;
    let different = v128.xor(head, inline.always(headOf(text, length)));
    for (let p = 16; p < length; p += 16) {
      const at = min(p, length - 16);
      different = v128.or(different, v128.xor(v128.load(from + at), v128.load(text + at)));
    }
    if (!v128.any_true(different)) break;
  }
  return entry < 0 ? ~slot : entry;
}

function addEntry(dictionary: i32, slot: i32, from: i32, length: i32): i32 {
  const entry = load<i32>(dictionary);
  const offset = load<i32>(dictionary + (entry << 2), ENTRY_OFFSETS);
  if (entry === MAX_ENTRIES || offset + length > ENTRY_BYTES) return -1;
  memory.copy(dictionary + ENTRY_TEXTS + offset, from, length);
  store<i32>(dictionary + (entry << 2), offset + length, ENTRY_OFFSETS + 4);
  store<u16>(dictionary + (slot << 1), entry + 1, SLOTS);
  store<i32>(dictionary, entry + 1);
  return entry;
}

/** The entry that holds a text, which is added if it is new. -1 if there is no room for it. */
export function entryOf(dictionary: i32, from: i32, length: i32): i32 {
  const found = inline.always(findEntry(dictionary, from, length));
  return found >= 0 ? found : addEntry(dictionary, ~found, from, length);
}
