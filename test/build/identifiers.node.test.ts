import { expect, test } from 'vitest';
import { linkedProject, node, writeFiles } from '../support/processes.js';

// The build gives acorn the engine's tables of letters in place of its own.
test('callbacks may capture variables with names in any script', async () => {
  const project = writeFiles(linkedProject(), {
    'names.mjs': `import { createContext } from 'millrace';
      const [größe, 数量, 𠮷, ª, x·y, a\u200db, कि] = [1, 2, 4, 8, 16, 32, 64];
      const ctx = createContext({ workers: 1 });
      console.log(await ctx.range(1).map(() => größe\u00a0+ 数量\u3000+ 𠮷\u2028+ ª + x·y + a\u200db + कि).first());
      await ctx.close();`,
  });
  expect(await node(['names.mjs'], project)).toBe('127\n');
});
