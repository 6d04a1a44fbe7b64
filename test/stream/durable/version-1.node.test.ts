// The fixture was left by two rounds of version-1.mjs, whose last batch was committed and not published. Never write it
// again: if this fails, users' checkpoints would no longer open, or would give other answers.

import { cpSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { node, ROOT, suiteDirectory } from '../../support/processes.js';

const root = suiteDirectory();

async function linesAfter(name: string): Promise<string[]> {
  const directory = join(root, name);
  await node([join(ROOT, 'test/stream/durable/version-1.mjs'), '4'], directory);
  const out = join(directory, 'out');
  // The last digits of a variance depend on where batches end.
  const rounded = (text: string) => text.replace(/\d+\.\d{7,}/g, (number) => Number(number).toFixed(6));
  return readdirSync(out)
    .flatMap((file) =>
      rounded(readFileSync(join(out, file), 'utf8'))
        .trim()
        .split('\n'),
    )
    .sort();
}

test('a checkpoint of version 1 goes on as if its query had never stopped', async () => {
  cpSync(join(ROOT, 'test/fixtures/checkpoint-version-1'), join(root, 'old'), { recursive: true });
  mkdirSync(join(root, 'new'));
  const [resumed, undisturbed] = await Promise.all([linesAfter('old'), linesAfter('new')]);
  expect(resumed).toEqual(undisturbed);
  for (const field of ['custom', 'sum', 'rows', 'first']) expect(resumed.join()).toContain(`"${field}"`);
});
