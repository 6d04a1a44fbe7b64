import fc from 'fast-check';

const text = fc.oneof(
  fc.string({ maxLength: 70, size: 'max' }),
  fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)) }),
  fc.constantFrom('', '1', 'a', 'ÿ', '__proto__', 'a\0'),
);

/** Keys of every kind, from so small a range that equal ones are common. */
export const anyKey = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(0, -0, 1, -1, 1n, Number.NaN, null, undefined, true, false, 2 ** 30, -(2 ** 30), 2 ** 31, 0.5),
    text,
    fc.double(),
    fc.bigInt(),
    fc.integer({ min: 0, max: 2 }).map((time) => new Date(time)),
    fc.uint8Array({ maxLength: 6, max: 1 }),
    fc.array(tie('key'), { maxLength: 3 }),
    fc
      .array(fc.tuple(fc.constantFrom('b', 'a', '__proto__', 'é'), tie('key')), { maxLength: 3 })
      .map(Object.fromEntries),
  ),
})).key;

/** Text that is the same exactly for keys that are equal by content. */
export function identify(key): string {
  if (key instanceof Date) return `date ${key.getTime()}`;
  if (key instanceof Uint8Array) return `bytes ${key.join()}`;
  if (Array.isArray(key)) return `[${key.map(identify).join()}]`;
  if (typeof key === 'string') return JSON.stringify(key);
  if (typeof key !== 'object' || key === null) return `${typeof key} ${key}`;
  return `{${Object.entries(key).map(identify).sort().join()}}`;
}
