import fc from 'fast-check';

export class Point {
  constructor(
    public x: number,
    public y: unknown,
  ) {}
}

export class Tally extends Map<unknown, unknown> {
  label = 'tally';
}

class Guarded {
  set value(_: unknown) {
    throw new Error('A setter ran');
  }
}

class Path extends Array<unknown> {}
class Failure extends TypeError {}

export const classes = [Point, Tally, Guarded, Path, Failure];

export const anyValue = fc.oneof(
  fc.anything({
    key: fc.oneof(fc.constantFrom('a', 'b', '0', '__proto__', 'constructor'), fc.string({ unit: 'binary' })),
    maxDepth: 3,
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
    withUnicodeString: true,
  }),
  fc.array(fc.nat(0xffff), { maxLength: 100, size: 'max' }).map((codes) => String.fromCharCode(...codes)),
  fc.string({ unit: 'binary', maxLength: 100, size: 'max' }),
  fc.tuple(fc.double(), fc.jsonValue()).map(([x, y]) => new Point(x, y)),
);

export function awkwardValues(): Record<string, unknown> {
  const edges = [6, 15, 16, 31, 32, 53].flatMap((bits) => [2 ** bits - 1, 2 ** bits, -(2 ** bits), -(2 ** bits) - 1]);
  const text = 'abcdefghijklmnopqrstuvwxyzÿ'.repeat(3);
  return {
    numbers: [0, -0, Number.NaN, Number.POSITIVE_INFINITY, Number.MIN_VALUE, 0.1, ...edges],
    constants: [undefined, null, true, false],
    bigints: [0n, -1n, 2n ** 63n - 1n, 2n ** 63n, -(2n ** 63n), -(2n ** 63n) - 1n, 7n ** 500n],
    'strings of every short length': Array.from({ length: 70 }, (_, length) => text.slice(0, length)),
    'lone surrogates': ['\ud800', 'a\udc00b', `${'x'.repeat(10_000)}\ud800`],
    'long strings': [`\ufeff${text}`, '😀'.repeat(5000), `${text}語`, '\0'.repeat(64)],
    holes: [Array(3), Object.assign(Array(4), { 1: undefined, 2: 5 }), Object.assign([], { 4000000000: 1 })],
    'a match': 'on 2024-05'.match(/(?<year>\d+)-(\d+)/),
    'an own __proto__': JSON.parse('{"__proto__": {"polluted": true}, "a": 1}'),
    'names that look like code': { '"]; throw 1; //': 1, '\\': 2, '\n\u2028': 3, '`': 4, '': 5, '\ud800': 6, 7: 7 },
    'fields named as methods': { toJSON: 1, constructor: 2, hasOwnProperty: 3, length: 4 },
    'no prototype': Object.assign(Object.create(null), JSON.parse('{"a": 1, "__proto__": 2}')),
    'a wide object': Object.fromEntries(Array.from({ length: 1100 }, (_, i) => [`c${i}`, i])),
    dates: [new Date(0), new Date(-1e15), new Date(Number.NaN)],
    'a pattern': /a\/[\n]/giu,
    errors: [new Error(), new TypeError('t', { cause: [1] }), new AggregateError([new URIError('u')], 'all')],
    'an error with fields': Object.assign(new RangeError('r'), { name: 'Custom', code: 7 }),
    boxes: [Object(-0), Object('ab'), Object(false), Object(1n)],
    binary: [
      new Uint8Array([1, 2, 3]).buffer,
      new DataView(new Uint8Array([1, 2, 3]).buffer, 1),
      new Float64Array([1, -0, 3]).subarray(1),
      new BigInt64Array([-1n]),
      new Uint8ClampedArray(0),
    ],
    instances: [new Point(1, new Point(2, 3)), new Tally([[1, 2]]), Path.from([1, 2]), new Failure('f')],
    'a field that hides a setter': Object.defineProperty(new Guarded(), 'value', {
      value: 1,
      enumerable: true,
      writable: true,
    }),
  };
}

/** Spells out what equality matchers overlook: prototypes, holes, field order and hidden fields. */
export function describeValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const type = Object.getPrototypeOf(value)?.constructor.name ?? 'none';
  if (value instanceof ArrayBuffer) return [type, [...new Uint8Array(value)]];
  if (ArrayBuffer.isView(value)) return [type, [...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)]];
  const fields = Object.entries(value).map(([name, field]) => [name, describeValue(field)]);
  if (Array.isArray(value)) return [type, value.length, fields];
  if (value instanceof Map || value instanceof Set) return [type, fields, [...value].map(describeValue)];
  if (value instanceof RegExp) return [type, String(value)];
  if (value instanceof Error) {
    const { name, message, stack, cause, errors } = value as AggregateError;
    return [type, fields, name, message, stack, 'cause' in value, describeValue([cause, errors])];
  }
  return [type, fields, ['Date', 'Number', 'String', 'Boolean', 'BigInt'].includes(type) && value.valueOf()];
}
