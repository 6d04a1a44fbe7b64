// What a map task notices about its records, for the advisor.

/** A zero that V8 keeps as a double. A field that starts as an integer and turns fractional discards compiled code. */
export const FRACTIONAL_ZERO = -0;

const MIN_STRIDE = 512;
const HOT_KEYS = 3;

export interface HotKey {
  /** The key as text. */
  readonly label: string;
  readonly bucket: number;
  /** An estimate. */
  records: number;
}

/** Takes about a hundred of any number of keys, each standing for those that were skipped before it. */
export class KeySample {
  private readonly keys = new Map<string, HotKey>();
  private seen = 0;
  /** The first is short, so that small partitions have a say too. */
  stride = MIN_STRIDE / 4;

  /** Gives how many records to let pass until the next. */
  add(key: unknown, bucket: number): number {
    const label = labelOf(key);
    const found = this.keys.get(label + bucket) ?? { label, bucket, records: 0 };
    this.keys.set(label + bucket, found);
    found.records += this.stride;
    this.seen += this.stride;
    // A fixed stride could fall in step with a pattern in the data.
    this.stride = Math.floor(Math.max(MIN_STRIDE, this.seen / 24) + (Math.imul(this.seen, 0x9e3779b1) >>> 27));
    return this.stride;
  }

  hottest(): HotKey[] {
    return [...this.keys.values()].sort((a, b) => b.records - a.records).slice(0, HOT_KEYS);
  }
}

function labelOf(key: unknown): string {
  if (typeof key !== 'string' && (typeof key !== 'object' || key === null)) return String(key);
  // Binary keys would make a field of each byte.
  if (ArrayBuffer.isView(key)) return `bytes ${(key as Uint8Array).slice?.(0, 32)}`;
  try {
    return JSON.stringify(key, (_, part) => (typeof part === 'bigint' ? `${part}n` : part)).slice(0, 200);
  } catch {
    return 'an object';
  }
}

/** What a map-side combiner saw each time that it looked at its memory. */
export interface CombineSample {
  records: number;
  /** Whether the first value was an array, set or map of one item. */
  singleton: boolean;
  /** The most items in one accumulator. */
  largest: number;
}

/** 0 for anything but an array, set or map. */
export function itemCount(value: unknown): number {
  return Array.isArray(value) ? value.length : value instanceof Set || value instanceof Map ? value.size : 0;
}

export class WriterSamples {
  readonly keys = new KeySample();
  readonly combine: CombineSample = { records: 0, singleton: false, largest: 0 };

  /** `accumulator` is the one that the last of `records` more went into. */
  combined(records: number, accumulator: unknown): void {
    const { combine } = this;
    const items = itemCount(accumulator);
    if (combine.records === 0) combine.singleton = items === 1;
    combine.records += records;
    combine.largest = Math.max(combine.largest, items);
  }
}
