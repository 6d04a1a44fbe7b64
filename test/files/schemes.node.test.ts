import { expect, onTestFinished, test } from 'vitest';
import { openBlob } from '../../src/io/blob-source.js';
import { SCHEMES } from '../../src/io/schemes.js';
import { files as browserFiles } from '../../src/platform/browser/files.js';
import { outputs as browserOutputs } from '../../src/platform/browser/outputs.js';
import { files as nodeFiles } from '../../src/platform/node/files.js';
import { outputs as nodeOutputs } from '../../src/platform/node/outputs.js';

test.each([
  ['Node', nodeFiles, nodeOutputs],
  ['a browser', browserFiles, browserOutputs],
])('one entry lets %s list, open and save a new kind of URL', async (_name, files, outputs) => {
  const destination = { target: 'shelf://out', format: 'csv', overwrite: false, singleFile: false };
  await expect(files.list('shelf://in', {})).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  await expect(outputs.stage(destination)).rejects.toMatchObject({ code: 'UNSUPPORTED' });

  const written = [];
  SCHEMES.shelf = {
    protocols: ['shelf:'],
    list: async ({ href }) => [{ name: href, size: 2, seekable: true, location: { kind: 'shelf', text: 'hi' } }],
    open: (file, { text }) => openBlob(file, { kind: 'blob', blob: new Blob([text]) }),
    saving: async () => ({
      stage: async ({ target }) => ({ address: `${target}/staging` }),
      open: async (address, id) => ({ write: async (bytes) => void written.push([address, id, ...bytes]) }),
    }),
  };
  onTestFinished(() => void delete SCHEMES.shelf);

  const [file] = await files.list('shelf://in', {});
  const bytes = await (await files.open(file)).read(0, 2);
  const { address } = await outputs.stage(destination);
  await (await outputs.open(address, 'a')).write(bytes);
  expect(written).toEqual([['shelf://out/staging', 'a', 104, 105]]);
});
