// AssemblyScript. Snappy's decoder, for the kernels that import it. It may read and write 64 bytes past the ends given.

/** The kilobyte from here is its own. */
const SNAPPY_TAGS = 2048;

/** A tag's entry has its length, then the high byte of its offset, then a mask for the bytes that follow it. */
function describeTags(): void {
  for (let tag = 0; tag < 256; tag++) {
    const type = tag & 3;
    const length = type === 1 ? ((tag >> 2) & 7) + 4 : (tag >> 2) + 1;
    const mask = type === 0 ? 0 : type === 1 ? 0xff : 0xffff;
    store<i32>(
      (tag << 2) + SNAPPY_TAGS,
      (type === 3 ? 255 : length) | (type === 1 ? (tag >> 5) << 8 : 0) | (mask << 16),
    );
  }
}

function copyForward(to: i32, from: i32, length: i32): void {
  for (let i = 0; i < length; i += 16) v128.store(to + i, v128.load(from + i));
}

/** Unpacks Snappy's elements, which follow its length. False unless they fill the output exactly. */
export function unsnappy(input: i32, inputEnd: i32, output: i32, outputEnd: i32): bool {
  if (load<i32>(SNAPPY_TAGS) === 0) describeTags();
  let from = input;
  let to = output;
  while (from < inputEnd && to < outputEnd) {
    const tag = <i32>load<u8>(from);
    const type = tag & 3;
    const entry = load<i32>(tag << 2, SNAPPY_TAGS);
    let length = entry & 255;
    let offset = (load<i32>(from, 1) & (entry >>> 16)) | (entry & 0xff00);
    // Most elements are short, and whether the next is a literal cannot be predicted, so both kinds share one path.
    const reach = select<i32>(offset, length, type);
    const source = select<i32>(to - offset, from + 1, type);
    if (<i32>(length <= 16) & <i32>(reach >= length) & <i32>(offset <= to - output)) {
      v128.store(to, v128.load(source));
      from += select<i32>(type + 1, (tag >> 2) + 2, type);
      to += length;
      continue;
    }
    if (type === 0) {
      from++;
      if (length > 60) {
        const bytes = length - 60;
        length = (load<i32>(from) & (-1 >>> (32 - 8 * bytes))) + 1;
        from += bytes;
      }
      if (length <= 0 || length > inputEnd - from || length > outputEnd - to) return false;
      if (length > 256) memory.copy(to, from, length);
      else inline.always(copyForward(to, from, length));
      from += length;
    } else {
      if (type === 3) offset = load<i32>(from, 1);
      if (type === 3) length = (tag >> 2) + 1;
      from += type === 3 ? 5 : type + 1;
      if (offset <= 0 || offset > to - output || length > outputEnd - to) return false;
      if (offset >= 16) inline.always(copyForward(to, to - offset, length));
      else if (offset >= 8) for (let i = 0; i < length; i += 8) store<i64>(to + i, load<i64>(to + i - offset));
      else for (let i = 0; i < length; i++) store<u8>(to + i, load<u8>(to + i - offset));
    }
    to += length;
  }
  return from === inputEnd && to === outputEnd;
}
