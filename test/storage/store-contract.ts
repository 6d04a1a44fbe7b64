import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import type { BlockStore } from '../../src/storage/block-store.js';

/** Bytes that differ from place to place and from seed to seed. */
export function pattern(length: number, seed = 1): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(length);
  for (let i = 0; i < length; i++) bytes[i] = Math.imul(i + seed, 0x9e3779b1) >>> 24;
  return bytes;
}

/** Much quicker than `toEqual` on megabytes. */
export function expectBytes(actual: Uint8Array | undefined, expected: Uint8Array): void {
  expect(actual?.length).toBe(expected.length);
  expect(actual?.findIndex((byte, i) => byte !== expected[i])).toBe(-1);
}

/** What every BlockStore must do. */
export function storeContract(name: string, create: () => Promise<BlockStore>): void {
  describe(`${name} as a BlockStore`, () => {
    let store: BlockStore;
    beforeEach(async () => {
      store = await create();
    });
    afterEach(() => store.close?.());

    test('gives any range of a block, cut at its end', async () => {
      const block = pattern(1_300_000);
      await store.put('a', block);
      const edges = [0, 1, 65_536, 262_143, 262_144, 1_048_576, block.length, block.length + 1, 2 ** 40];
      const offset = fc.oneof(fc.nat(block.length), fc.constantFrom(...edges));
      const property = fc.asyncProperty(offset, offset, async (a, b) => {
        const [start, end] = [Math.min(a, b), Math.max(a, b)];
        expectBytes(await store.get('a', start, end), block.subarray(start, end));
      });
      await fc.assert(property, { seed: 1, numRuns: 40 });
    });

    test('tells an empty block from a missing or deleted one', async () => {
      await store.put('empty', new Uint8Array());
      await store.put('gone', pattern(100));
      expect(await store.get('gone', 0, 10)).toEqual(pattern(10));
      await store.delete('gone');
      await store.delete('gone');
      expect(await store.get('empty', 0, 10)).toEqual(new Uint8Array());
      expect(await store.get('gone', 0, 10)).toBeUndefined();
      expect(await store.get('never', 0, 10)).toBeUndefined();
    });

    test('deletes one key and not those that start with it', async () => {
      for (const key of ['b-1', 'b-10', 'b-1_0']) await store.put(key, pattern(8));
      await store.delete('b-1');
      expect(await store.get('b-10', 0, 8)).toEqual(pattern(8));
      expect(await store.get('b-1_0', 0, 8)).toEqual(pattern(8));
    });

    test('shares no memory with its caller', async () => {
      const bytes = pattern(100);
      await store.put('a', bytes.subarray(10, 20));
      bytes.fill(0);
      const first = (await store.get('a', 0, 100)) as Uint8Array<ArrayBuffer>;
      structuredClone(first, { transfer: [first.buffer] });
      expect(await store.get('a', 0, 100)).toEqual(pattern(100).slice(10, 20));
    });

    test('takes a view of shared memory', async () => {
      // A page has no SharedArrayBuffer constructor unless it is isolated, but can get one this way.
      const shared = new Uint8Array(new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer);
      shared.set(pattern(1000), 24);
      await store.put('a', shared.subarray(24, 1024));
      expect(await store.get('a', 0, 2000)).toEqual(pattern(1000));
    });

    test('serves many calls at once', async () => {
      const blocks = Array.from({ length: 12 }, (_, i) => pattern(100_000, i));
      await Promise.all(blocks.map((block, i) => store.put(`k${i}`, block)));
      const check = async (_: unknown, n: number) =>
        expectBytes(
          await store.get(`k${n % 12}`, n * 900, n * 900 + 999),
          blocks[n % 12].slice(n * 900, n * 900 + 999),
        );
      await Promise.all(Array.from({ length: 100 }, check));
    });
  });
}
