import { FineTime } from '../../codec/fine-time.js';
import { DAY, LAST_DATE, type ReadingOptions, readsDates } from '../../schema/logical-values.js';
import { type Arena, type Kernel, Room, type Storage } from './arena.js';
import type { Leaf } from './schema.js';
import { Texts } from './texts.js';
import { type Entries, entriesOf } from './vector.js';

/** From a stored integer to a number: divided by `ticks` and rounded down, held to `limit`, then scaled. */
interface Arithmetic {
  readonly ticks?: number;
  readonly exact?: boolean;
  /** Where a time that is not exact is no error: who hears of one, and whether rows carry its finer digits. */
  readonly fine?: { hear(time: FineTime): void; readonly kept: boolean };
  readonly limit?: number;
  readonly times?: number;
  readonly over?: number;
}

/** What the kernel can make of a leaf's plain values. It agrees with `conversionOf` wherever it gives anything. */
export type Recipe =
  | { readonly kind: 'strings' }
  | { readonly kind: 'floats'; readonly width: number }
  | ({ readonly storage: Storage; readonly width: number } & (
      | ({ readonly kind: 'numbers' } & Arithmetic)
      | { readonly kind: 'decimals'; readonly scale: number }
    ));

// The largest power of ten that a double holds exactly.
const MAX_SCALE = 22;

function storageOf({ type, width = 0, meaning }: Leaf): { storage: Storage; width: number } | undefined {
  const unsigned = meaning.kind === 'unsigned';
  if (type === 'INT32') return { storage: unsigned ? 'UINT32' : 'INT32', width: 4 };
  if (type === 'INT64') return { storage: unsigned ? 'UINT64' : 'INT64', width: 8 };
  if (type === 'INT96') return { storage: 'INT96', width: 12 };
  const isInteger = type === 'FIXED_LEN_BYTE_ARRAY' && meaning.kind === 'decimal' && width > 0 && width <= 16;
  return isInteger ? { storage: 'BIG_ENDIAN', width } : undefined;
}

export function recipeOf(leaf: Leaf, options: ReadingOptions): Recipe | undefined {
  const { type, meaning } = leaf;
  if (meaning.kind === 'string') return type === 'BYTE_ARRAY' ? { kind: 'strings' } : undefined;
  if (type === 'FLOAT' || type === 'DOUBLE') return { kind: 'floats', width: type === 'FLOAT' ? 4 : 8 };
  const stored = storageOf(leaf);
  if (!stored) return undefined;
  const numbers = (arithmetic: Arithmetic = {}): Recipe => ({ kind: 'numbers', ...stored, ...arithmetic });
  switch (meaning.kind) {
    case 'decimal':
      if (meaning.scale > MAX_SCALE) return undefined;
      if (options.decimals === 'number') return numbers({ over: Number(`1e${meaning.scale}`) });
      return { kind: 'decimals', ...stored, scale: meaning.scale };
    case 'date':
      return options.timestamps === 'bigint' ? undefined : numbers({ times: DAY, limit: LAST_DATE / DAY });
    case 'timestamp': {
      if (!readsDates(options)) return undefined;
      const { timestamps, onFine } = options;
      const hear = (time: FineTime) => onFine?.(leaf.path, time);
      const fine = timestamps ? undefined : { hear, kept: leaf.dates !== 'number' };
      return numbers({ ticks: 10 ** (meaning.digits - 3), exact: timestamps !== 'truncate', fine, limit: LAST_DATE });
    }
    default:
      return type === 'INT32' || options.int64 === 'number' ? numbers() : undefined;
  }
}

/** `entries` are the milliseconds of the 64-bit times in `stored`. */
function withFineTimes(
  entries: Entries,
  stored: Int32Array,
  ticks: number,
  fine: NonNullable<Arithmetic['fine']>,
): Entries {
  const millis = entries.values as Float64Array;
  const times: (number | FineTime)[] = [];
  let heard = false;
  for (let i = 0; i < millis.length && (fine.kept || !heard); i++) {
    // What is left is small, so the low halves tell it.
    const rest = (stored[2 * i] - Math.imul(millis[i], ticks)) | 0;
    const time = rest === 0 ? millis[i] : new FineTime(millis[i], rest * (1_000_000 / ticks));
    times.push(time);
    if (heard || typeof time === 'number') continue;
    heard = true;
    fine.hear(time);
  }
  return fine.kept ? entriesOf(times, entries.isDictionary) : entries;
}

/** Converts plain values in the kernel, into room that each call uses again. */
export class KernelValues {
  /** How many bytes the last call consumed. */
  consumed = 0;
  private readonly numbers: Room;
  private readonly offsets: Room;
  private readonly characters: Room;

  constructor(
    private readonly recipe: Recipe,
    private readonly arena: Arena,
    private readonly isDictionary: boolean,
  ) {
    this.numbers = new Room(arena);
    this.offsets = new Room(arena);
    this.characters = new Room(arena);
  }

  /** Undefined for anything unusual, which the plain code then converts or refuses. */
  convert(bytes: Uint8Array, count: number): Entries | undefined {
    const { recipe } = this;
    const kernel = this.arena.kernelFor(bytes);
    if (!kernel) return undefined;
    if (recipe.kind === 'strings') return this.strings(kernel, bytes, count);
    this.consumed = count * recipe.width;
    const room = this.consumed <= bytes.length && this.numbers.take(count * 8);
    if (!room) return undefined;
    const output = room.byteOffset;
    const numbers = (found: number) =>
      entriesOf(new Float64Array(room.buffer, output, count), this.isDictionary, found === kernel.WHOLE);
    if (recipe.kind === 'floats') return numbers(kernel.toDoubles(recipe.width, bytes.byteOffset, count, output));
    const widen = () => kernel.widen(kernel[recipe.storage], recipe.width, bytes.byteOffset, count, output);
    let input = widen();
    if (input === 0) return undefined;
    if (recipe.kind === 'decimals') {
      return this.texts(kernel, count, count * (recipe.scale + 22), (offsets, characters) => {
        kernel.toDecimals(input, count, recipe.scale, offsets, characters);
        return true;
      });
    }
    const { ticks = 1, exact, fine, limit = Number.MAX_SAFE_INTEGER, times = 1, over = 1 } = recipe;
    let stored: Int32Array | undefined;
    if (ticks > 1) {
      if (!kernel.coarsen(input, count, output, ticks, Number(exact))) {
        if (!fine) return undefined;
        input = widen();
        stored = new Int32Array(kernel.bytes.slice(input, input + count * 8).buffer);
        kernel.coarsen(input, count, output, ticks, 0);
      }
      input = output;
    }
    const found = kernel.toNumbers(input, count, output, limit, times, over);
    if (found === kernel.FAILED) return undefined;
    return fine && stored ? withFineTimes(numbers(found), stored, ticks, fine) : numbers(found);
  }

  private strings(kernel: Kernel, { byteOffset, length }: Uint8Array, count: number): Entries | undefined {
    if (count * 4 > length) return undefined;
    const entries = this.texts(kernel, count, length, (offsets, characters) =>
      Boolean(kernel.joinStrings(byteOffset, byteOffset + length, count, offsets, characters)),
    );
    this.consumed = count * 4 + (entries?.texts?.bytes.length ?? 0);
    return entries;
  }

  private texts(
    kernel: Kernel,
    count: number,
    most: number,
    write: (offsets: number, characters: number) => boolean,
  ): Entries | undefined {
    const { isDictionary } = this;
    const ends = this.offsets.take(count * 4 + 4);
    const room = this.characters.take(most);
    if (!ends || !room || !write(ends.byteOffset, room.byteOffset)) return undefined;
    const offsets = new Int32Array(ends.buffer, ends.byteOffset, count + 1);
    const ascii = Boolean(kernel.isAscii(room.byteOffset, offsets[count]));
    if (!ascii && !kernel.areUtf8(room.byteOffset, ends.byteOffset, count)) return undefined;
    const texts = new Texts(room.subarray(0, offsets[count]), offsets, ascii, isDictionary);
    return { count, values: texts.made, texts, whole: false, isDictionary };
  }
}
