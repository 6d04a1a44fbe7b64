import { expect, test, vi } from 'vitest';
import { checksum } from '../../../src/codec/checksum.js';
import { describeBlob } from '../../../src/io/blob-source.js';
import { concat } from '../../../src/io/concat.js';
import { openFile } from '../../../src/platform/browser/open-file.js';

const content = new Uint8Array(Uint32Array.from({ length: 9 << 20 }, (_, i) => i).buffer);
const blob = new Blob([content]);
const digest = (bytes) => [bytes.length, checksum(bytes, 0, bytes.length)];

async function readFrom(start) {
  const chunks = [];
  for await (const chunk of (await openFile(describeBlob(blob))).stream(start)) chunks.push(chunk);
  return concat(chunks);
}

test.each([0, 5, 4 << 20, content.length - 1, content.length])('streams all from byte %i on', async (start) => {
  expect(digest(await readFrom(start))).toEqual(digest(content.subarray(start)));
});

test.for(['close', 'error'])('loses nothing if the stream ends early with %s', async (ending, { onTestFinished }) => {
  const early = new ReadableStream({
    start: (controller) => controller.enqueue(content.slice(0, 1000)),
    pull: (controller) => controller[ending](),
  });
  const spy = vi.spyOn(Blob.prototype, 'stream').mockReturnValueOnce(early);
  onTestFinished(() => spy.mockRestore());
  expect(digest(await readFrom(0))).toEqual(digest(content));
  expect(early.locked).toBe(true);
});
