import { expect, test } from 'vitest';
import { files } from '../../../src/platform/browser/files.js';
import { drain, expectContent } from '../../formats/source-contract.js';
import { pattern } from '../../storage/store-contract.js';

test('reads the FileList of an input', async () => {
  const content = pattern(2_200_000);
  const chosen = new DataTransfer();
  chosen.items.add(new File([content], 'b.bin'));
  chosen.items.add(new File([], 'a.bin'));
  const listed = await files.list(chosen.files as never, {});
  expect(listed.map(({ name, size }) => [name, size])).toEqual([
    ['b.bin', content.length],
    ['a.bin', 0],
  ]);
  await expectContent(await files.open(structuredClone(listed[0])), content);
});

test('reads relative, blob and data URLs', async () => {
  const listed = await files.list(['/LICENSE', URL.createObjectURL(new Blob(['MIT'])), 'data:,MIT'], {});
  expect(listed).toHaveLength(3);
  for (const file of listed) {
    expect(new TextDecoder().decode(await drain((await files.open(file)).stream(0)))).toMatch(/^MIT/);
  }
});

test('says so when a File has changed on disk', async () => {
  const root = await navigator.storage.getDirectory();
  const handle = await root.getFileHandle('changing.txt', { create: true });
  await new Blob(['old']).stream().pipeTo(await handle.createWritable());
  const [file] = await files.list(await handle.getFile(), {});
  await root.removeEntry('changing.txt');
  await expect((await files.open(file)).read(0, 3)).rejects.toThrow("'changing.txt' was changed or removed");
  await expect(Array.fromAsync((await files.open(file)).stream(0))).rejects.toThrow('was changed or removed');
});
