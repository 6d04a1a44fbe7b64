import { expect, test } from 'vitest';
import { suiteContext } from '../support/contexts.js';

const ctx = suiteContext();

test('an object file in a page takes appends, and has partitions replaced', async () => {
  const name = `table-${crypto.randomUUID()}`;
  const save = (rows: object[], options: object) =>
    ctx.parallelize(rows, 2).saveAsObjectFile(name, { partitionBy: 'k', ...options });
  await save(
    [
      { k: 1, id: 'a' },
      { k: 2, id: 'b' },
    ],
    {},
  );
  await save(
    [
      { k: 1, id: 'c' },
      { k: 2, id: 'd' },
    ],
    { append: true },
  );
  await save([{ k: 1, id: 'e' }], { overwrite: 'partitions' });
  expect((await ctx.objectFile(name).collect()).map(({ id }) => id).sort()).toEqual(['b', 'd', 'e']);
  expect(await ctx.deleteObjectFile(name)).toBe(true);
});

test('the directories of a picked folder become fields', async () => {
  const picked = (path: string, text: string) =>
    Object.defineProperty(new File([text], 'a.csv'), 'webkitRelativePath', { value: path });
  const rows = ctx.csv([picked('sales/y=1/a.csv', 'id\na\n'), picked('sales/y=2/a.csv', 'id\nb\n')], {
    fileColumn: 'file',
  });
  expect(await rows.filter((row) => row.y === 2).collect()).toEqual([{ id: 'b', y: 2, file: 'sales/y=2/a.csv' }]);
});
