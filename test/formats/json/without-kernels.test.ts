import { expect, test } from 'vitest';
import { forbidGeneration } from '../../../src/codec/generate.js';
import { reader } from '../../../src/formats/json/index.js';
import { openPiece } from '../../../src/formats/text/index.js';
import { parts } from '../../../src/schema/need.js';
import { gzip, read } from '../text-harness.js';

forbidGeneration();

test('with no kernel, the first piece of a gzipped file is all of it, and its rows are whole', async () => {
  const rows = Array.from({ length: 20_000 }, (_, id) => ({ id, name: `é${id}` }));
  const firstPiece = {
    ...reader,
    async *read(split, env) {
      expect(split.ranges).toMatchObject([{ gzipped: true }]);
      const piece = await openPiece(split, undefined, env, async (bytes) => new Uint8Array(bytes));
      expect(piece.next).toBeUndefined();
      yield* reader.read(piece.split, piece.env, { need: parts([['id', 'all']]) });
      await piece.close();
    },
  };
  const packed = await gzip(rows.map((row) => JSON.stringify(row)).join('\n'));
  const found = await read(firstPiece, packed, {}, { partitions: 2, memory: 1000 });
  expect(JSON.stringify(found.rows)).toBe(JSON.stringify(rows));
});
