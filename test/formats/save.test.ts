import { expect, test } from 'vitest';
import { failJob, saveLines } from './lines-job.js';

const inBrowser = 'document' in globalThis;
const { outputs } = await import(`../../src/platform/${inBrowser ? 'browser' : 'node'}/outputs.ts`);

function recorder() {
  const seen = { chunks: [] as Uint8Array<ArrayBuffer>[], end: 'open' };
  const stream = new WritableStream<Uint8Array<ArrayBuffer>>({
    write: (chunk) => void seen.chunks.push(chunk),
    close: () => void Object.assign(seen, { end: 'closed' }),
    abort: () => void Object.assign(seen, { end: 'aborted' }),
  });
  return { seen, stream };
}

test('a stream gets one file, in chunks that it may keep, and is closed', async () => {
  const { seen, stream } = recorder();
  const long = Array.from({ length: 700_000 }, (_, i) => i).join();
  const totals = await saveLines(outputs, stream, [['a', long], [], ['b']]);
  expect((await new Blob(seen.chunks).text()) === `>a;${long};b;`).toBe(true);
  expect(totals).toEqual({ rows: 3, bytes: long.length + 6, files: 1 });
  expect(seen.end).toBe('closed');
});

test('a stream gets nothing from a failed job, and is aborted', async () => {
  const { seen, stream } = recorder();
  await expect(saveLines(outputs, stream, [['a']], { beforeEnd: failJob })).rejects.toThrow('job failed');
  expect(seen).toEqual({ chunks: [], end: 'aborted' });
});

test('a stream that fails is a write failure', async () => {
  const stream = new WritableStream({ write: () => Promise.reject(new Error('upload refused')) });
  const failure = { code: 'WRITE_FAILED', message: 'Cannot save to the stream: upload refused' };
  await expect(saveLines(outputs, stream, [['a']])).rejects.toMatchObject(failure);
});

test('a stream that never takes its bytes can be cancelled', async () => {
  const controller = new AbortController();
  const stream = new WritableStream({ write: () => new Promise(() => controller.abort(new Error('enough'))) });
  await expect(saveLines(outputs, stream, [['a']], { signal: controller.signal })).rejects.toThrow('enough');
});

test('what is not a target is refused', async () => {
  const { stream: locked } = recorder();
  locked.getWriter();
  for (const target of ['', undefined, {}, locked]) {
    await expect(saveLines(outputs, target as never, [[]])).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  }
  await expect(saveLines(outputs, 's3://a/b', [[]], { format: 'csv' })).rejects.toMatchObject({ code: 'UNSUPPORTED' });
});
