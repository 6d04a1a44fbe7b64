export class Point {
  constructor(
    readonly x: number,
    readonly y: number,
  ) {}
}

/** What test/fixtures/version-1.millrace holds. Neither may change: every later Millrace must read that file. */
export const version1Rows = [
  [null, undefined, true, false],
  [0, -0, 1, -1, 300, 70_000, 2 ** 31, 0.1, Number.NaN, Number.NEGATIVE_INFINITY],
  [0n, -1n, 2n ** 64n, -(2n ** 100n)],
  ['', 'plain', 'café', '雪😀', 'half \ud83d', 'long '.repeat(100), 'é雪'.repeat(100)],
  [new Date(1e12), /a+/gi],
  [new Map([[{ key: 1 }, new Set(['a'])]])],
  [Uint8Array.of(1, 255), Float64Array.of(0.5), BigInt64Array.of(-2n), new ArrayBuffer(3)],
  ['key', 1],
  { nested: { list: [{ a: 1 }, { a: 2 }] } },
  JSON.parse('{"__proto__": 1}'),
  new Point(1, 2),
];
