import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rejection, suiteContext } from '../support/contexts.js';
import { suiteDirectory } from '../support/processes.js';

const ctx = suiteContext({ workers: 1 });
const directory = suiteDirectory();
const CHANGES = { deleted: (path) => rmSync(path), rewritten: (path) => writeFileSync(path, 'a,b\n3,4\n5,6\n') };

test.each(Object.keys(CHANGES))(
  'a file that is %s before its shuffle is widened is named, with a remedy that works',
  async (how) => {
    const twice = async (prepare) => {
      const path = join(directory, `${how}.csv`);
      writeFileSync(path, 'a,b\n1,2\n');
      const moved = prepare(ctx.csv(path).repartition(2));
      await moved.count();
      CHANGES[how](path);
      return moved.collect();
    };
    expect(await rejection(twice((moved) => moved))).toMatchObject({
      code: 'READ_FAILED',
      message: expect.stringMatching(/\.csv.*persist\(\) the dataset first\.$/s),
    });
    expect(await twice((moved) => moved.persist())).toEqual([{ a: '1', b: '2' }]);
  },
);
