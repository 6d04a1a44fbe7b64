import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { outputs } from '../../../src/platform/node/outputs.js';
import { failJob, saveLines } from '../../formats/lines-job.js';
import { bundle } from '../bundle.js';
import { scratch, startProcess } from './scratch.js';

/** Every file under `root` with its text, and every directory that is empty. */
function contents(root: string): Record<string, string> {
  const entries = readdirSync(root, { recursive: true, encoding: 'utf8' }).flatMap((name) => {
    const path = join(root, name);
    if (statSync(path).isFile()) return [[name, readFileSync(path, 'utf8')]];
    return readdirSync(path).length === 0 ? [[name, 'empty directory']] : [];
  });
  return Object.fromEntries(entries);
}

const rows = [['a', 'b'], [], ['c']];
const oldDirectory = { 'out/part-00007': 'old', 'out/_SUCCESS': '', 'out/.part-00007.crc': '' };
const parts = { 'out/part-00000.x': '>a;b;', 'out/part-00001.x': '>', 'out/part-00002.x': '>c;', 'out/_SUCCESS': '' };

describe.each([
  [false, parts],
  [true, { out: '>a;b;c;' }],
])('singleFile: %s', (singleFile, saved) => {
  test('publishes one attempt of each partition and leaves nothing else', async () => {
    const root = join(scratch(), 'new parent');
    const totals = await saveLines(outputs, pathToFileURL(join(root, 'out')), rows, { singleFile });
    expect(contents(root)).toEqual(saved);
    expect(totals).toEqual(singleFile ? { rows: 3, bytes: 7, files: 1 } : { rows: 3, bytes: 9, files: 3 });
    expect(statSync(join(root, 'out')).mode & 0o666).toBe(statSync(root).mode & 0o666);
  });

  test.each([oldDirectory, { out: 'old' }])('keeps %j until the new is complete', async (old) => {
    const root = scratch(old);
    const run = (options: object) => saveLines(outputs, join(root, 'out'), rows, { singleFile, ...options });
    const controller = new AbortController();
    await expect(run({ beforeEnd: failJob })).rejects.toMatchObject({ code: 'OUTPUT_EXISTS' });
    await expect(run({ overwrite: true, beforeEnd: failJob })).rejects.toThrow('job failed');
    const cancelled = run({ overwrite: true, signal: controller.signal, beforeEnd: () => controller.abort() });
    await expect(cancelled).rejects.toMatchObject({ name: 'AbortError' });
    expect(contents(root)).toEqual(old);
    await run({ overwrite: true, beforeEnd: () => expect(contents(root)).toMatchObject(old) });
    expect(contents(root)).toEqual(saved);
  });

  test('lets only one of two saves take a name', async () => {
    const root = scratch();
    const results = await Promise.allSettled(
      [1, 2].map(() => saveLines(outputs, join(root, 'out'), rows, { singleFile })),
    );
    expect(results.filter(({ status }) => status === 'rejected')).toMatchObject([
      { reason: { code: 'OUTPUT_EXISTS' } },
    ]);
    expect(contents(root)).toEqual(saved);
  });

  test('overwrites through a link, and keeps permissions', async () => {
    const root = scratch(singleFile ? { out: 'old' } : oldDirectory);
    const link = join(scratch(), 'link');
    symlinkSync(join(root, 'out'), link);
    chmodSync(link, 0o700);
    await saveLines(outputs, link, rows, { singleFile, overwrite: true });
    expect(contents(root)).toEqual(saved);
    expect([lstatSync(link).isSymbolicLink(), statSync(link).mode & 0o777]).toEqual([true, 0o700]);
  });
});

test.each<Record<string, string>>([
  { 'out/thesis.txt': '' },
  { ...oldDirectory, 'out/part-list.txt': '' },
  { 'out/_SUCCESS': '', 'out/part-00000/notes': '' },
  { 'out/part-00000.mp4': '' },
])('will not overwrite %j', async (foreign) => {
  const root = scratch(foreign);
  const saving = saveLines(outputs, join(root, 'out'), rows, { overwrite: true, beforeEnd: failJob });
  await expect(saving).rejects.toThrow("does not look like a job's output");
  expect(contents(root)).toEqual(foreign);
});

test('will not overwrite a file that was put into the target during the job', async () => {
  const root = scratch(oldDirectory);
  const beforeEnd = () => writeFileSync(join(root, 'out/notes'), 'mine');
  await expect(saveLines(outputs, join(root, 'out'), rows, { overwrite: true, beforeEnd })).rejects.toThrow("'notes'");
  expect(contents(root)).toEqual({ ...oldDirectory, 'out/notes': 'mine' });
});

test('puts back the old output of a process that was killed between its two renames', async () => {
  const root = scratch(oldDirectory);
  const script = `import fs from 'node:fs';
    import { outputs } from './platform/node/outputs.js';
    const rename = fs.renameSync;
    fs.renameSync = (from, to) => { rename(from, to); process.kill(process.pid, 'SIGKILL'); };
    outputs.stage({ target: ${JSON.stringify(join(root, 'out'))}, mode: 'overwrite' }).then((staging) => staging.publish([]));`;
  await startProcess(bundle(script, 'node')).ended;
  expect(readdirSync(root)).not.toContain('out');
  await expect(saveLines(outputs, join(root, 'out'), rows)).rejects.toMatchObject({ code: 'OUTPUT_EXISTS' });
  expect(contents(root)).toEqual(oldDirectory);
});
