import { viewOf } from '../../codec/bytes.js';
import { MillraceError } from '../../errors.js';
import { crc32 } from '../../io/compression/crc32.js';
import { gunzip } from '../../io/compression/gzip.js';
import { Refusal } from '../../io/damage.js';
import { type RandomAccess, readExactly } from '../../io/random-access.js';

/** One file of an archive, as the central directory has it. Only there are sizes sure to be known. */
interface Entry {
  readonly name: string;
  readonly encrypted: boolean;
  readonly method: number;
  readonly crc: number;
  readonly size: number;
  readonly packed: number;
  readonly offset: number;
}

const [END, END_64, END_64_LOCATOR, ENTRY, LOCAL_HEADER] = [0x06054b50, 0x06064b50, 0x07064b50, 0x02014b50, 0x04034b50];
const [STORED, DEFLATED] = [0, 8];
const END_BYTES = 22;
/** Stands for a number that is in the zip64 field. */
const WIDE = 0xffffffff;
const MAX_DIRECTORY_BYTES = 16 << 20;
/** Sheets unpack to about ten times their size, and deflate can reach a thousand. Small parts are not held to it. */
const MAX_EXPANSION = 250;
const SMALL_PART_BYTES = 32 << 20;
/** Reads start small, for a header or a `take`, and grow to spare requests. */
const [FIRST_READ, LARGEST_READ] = [64 << 10, 2 << 20];
const GZIP_HEADER = [0x1f, 0x8b, DEFLATED, 0, 0, 0, 0, 0, 0, 255];

/** Names in a package ignore case, may be percent-escaped, and come with either slash. */
function keyOf(name: string): string {
  const unescaped = name.replace(/%([0-7][\da-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return unescaped.replaceAll('\\', '/').replace(/^\//, '').toLowerCase();
}

async function readDirectory(file: RandomAccess): Promise<Uint8Array> {
  const length = Math.min(file.size, END_BYTES + 0xffff + 20);
  const tail = viewOf(await readExactly(file, file.size - length, length));
  let at = length - END_BYTES;
  while (at >= 0 && tail.getUint32(at, true) !== END) at--;
  if (at < 0) throw new Error('its end is missing, as when a download or a copy is cut short');
  let [size, start] = [tail.getUint32(at + 12, true), tail.getUint32(at + 16, true)];
  if (at >= 20 && tail.getUint32(at - 20, true) === END_64_LOCATOR) {
    const end = viewOf(await readExactly(file, Number(tail.getBigUint64(at - 12, true)), 56));
    if (end.getUint32(0, true) !== END_64) throw new Error('its zip64 directory is missing');
    [size, start] = [Number(end.getBigUint64(40, true)), Number(end.getBigUint64(48, true))];
  }
  if (size <= MAX_DIRECTORY_BYTES || size > file.size) return readExactly(file, start, size);
  throw new Refusal('LIMIT_EXCEEDED', 'the list of its parts takes more than 16 MB.');
}

function* entriesOf(directory: Uint8Array): Generator<Entry> {
  const view = viewOf(directory);
  const short = (at: number) => view.getUint16(at, true);
  const decoder = new TextDecoder();
  for (let at = 0; at < directory.length; ) {
    if (view.getUint32(at, true) !== ENTRY) throw new Error('the list of its parts cannot be read');
    const extras = at + 46 + short(at + 28);
    const extrasEnd = extras + short(at + 30);
    let extra = extras;
    while (extra + 4 <= extrasEnd && short(extra) !== 1) extra += 4 + short(extra + 2);
    let wide = extra - 4;
    const [size, packed, offset] = [24, 20, 42].map((field) => {
      const value = view.getUint32(at + field, true);
      if (value !== WIDE || extra >= extrasEnd) return value;
      wide += 8;
      return Number(view.getBigUint64(wide, true));
    });
    const name = decoder.decode(directory.subarray(at + 46, extras));
    const crc = view.getUint32(at + 16, true);
    yield { name, encrypted: (short(at + 8) & 1) !== 0, method: short(at + 10), crc, size, packed, offset };
    at = extrasEnd + short(at + 32);
  }
}

/** A zip archive, whose parts are streamed from wherever they lie. */
export class Zip {
  private constructor(
    private readonly file: RandomAccess,
    private readonly entries: ReadonlyMap<string, Entry>,
  ) {}

  static async open(file: RandomAccess): Promise<Zip> {
    const entries = Array.from(entriesOf(await readDirectory(file)), (entry) => [keyOf(entry.name), entry] as const);
    return new Zip(file, new Map(entries));
  }

  has(name: string): boolean {
    return this.entries.has(keyOf(name));
  }

  /** Refuses a part that is missing or cannot be unpacked, before any of it is read. */
  check(name: string): Entry {
    const entry = this.entries.get(keyOf(name));
    if (!entry) throw new Error(`its part ${name} is missing`);
    if (entry.encrypted) throw new Refusal('UNSUPPORTED', 'it is an encrypted archive. Save it without a password.');
    if (entry.method !== STORED && entry.method !== DEFLATED) {
      throw new Refusal('UNSUPPORTED', `its part ${name} is packed by method ${entry.method}. Only deflate is read.`);
    }
    if (entry.size > SMALL_PART_BYTES && entry.size > entry.packed * MAX_EXPANSION) {
      throw new Refusal(
        'LIMIT_EXCEEDED',
        `its part ${name} unpacks from ${entry.packed} to ${entry.size} bytes, and the limit is ${MAX_EXPANSION} times. ` +
          'If you trust the file, export the sheet as CSV.',
      );
    }
    return entry;
  }

  /** The part's bytes. A chunk is valid until the next is asked for, and the checksum is verified after the last. */
  async *read(name: string): AsyncGenerator<Uint8Array> {
    const entry = this.check(name);
    const header = viewOf(await readExactly(this.file, entry.offset, 30));
    if (header.getUint32(0, true) !== LOCAL_HEADER) throw new Error(`its part ${name} is not where it should be`);
    const start = entry.offset + 30 + header.getUint16(26, true) + header.getUint16(28, true);
    let [size, crc] = [0, 0];
    for await (const chunk of entry.method === STORED ? this.packed(entry, start) : this.inflated(entry, start)) {
      size += chunk.length;
      if (size > entry.size) throw new Error(`its part ${name} is longer than it says`);
      if (entry.method === STORED) crc = crc32(chunk, crc);
      yield chunk;
    }
    if (size < entry.size || (entry.method === STORED && crc !== entry.crc)) {
      throw new Error(`its part ${name} fails its checksum`);
    }
  }

  private async *packed({ packed }: Entry, start: number): AsyncGenerator<Uint8Array> {
    for (let at = 0, step = FIRST_READ; at < packed; at += step, step = Math.min(2 * step, LARGEST_READ)) {
      yield await readExactly(this.file, start + at, Math.min(step, packed - at));
    }
  }

  /** Gzip is deflate between a header and the same checksum, so its kernel and that kernel's twin serve here too. */
  private async *inflated(entry: Entry, start: number): AsyncGenerator<Uint8Array> {
    const packed = () => this.packed(entry, start);
    async function* asGzip(): AsyncGenerator<Uint8Array> {
      yield Uint8Array.from(GZIP_HEADER);
      yield* packed();
      yield new Uint8Array(Uint32Array.of(entry.crc, entry.size).buffer);
    }
    try {
      yield* gunzip(asGzip(), asGzip, entry.name);
    } catch (cause) {
      if (!(cause instanceof MillraceError) || cause.code !== 'BAD_INPUT') throw cause;
      throw new Error(`its part ${entry.name} cannot be unpacked, or fails its checksum`, { cause });
    }
  }
}
