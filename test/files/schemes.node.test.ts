import { expect, onTestFinished, test } from 'vitest';
import { openBlob } from '../../src/io/blob-source.js';
import { SCHEMES } from '../../src/io/schemes.js';
import { files as browserFiles } from '../../src/platform/browser/files.js';
import { files as nodeFiles } from '../../src/platform/node/files.js';

test.each([
  ['Node', nodeFiles],
  ['a browser', browserFiles],
])('one entry lets %s list and open a new kind of URL', async (_name, files) => {
  await expect(files.list('shelf://in', {})).rejects.toMatchObject({ code: 'UNSUPPORTED' });

  SCHEMES.shelf = {
    protocols: ['shelf:'],
    list: async ({ href }) => [{ name: href, size: 2, seekable: true, location: { kind: 'shelf', text: 'hi' } }],
    open: (file, { text }) => openBlob(file, { kind: 'blob', blob: new Blob([text]) }),
  };
  onTestFinished(() => void delete SCHEMES.shelf);

  const [file] = await files.list('shelf://in', {});
  expect([...(await (await files.open(file)).read(0, 2))]).toEqual([104, 105]);
});
