import { expect, test } from 'vitest';
import { withContext } from '../support/contexts.js';

test('pipe says that it needs Node', () =>
  withContext({ workers: 1 }, (ctx) => expect(ctx.range(1).pipe(['cat']).count()).rejects.toThrow('only Node')));
