import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer, get } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { rejection, suiteContext } from '../../support/contexts.js';
import { linkedProject, writeFiles } from '../../support/processes.js';

const ctx = suiteContext();
const project = writeFiles(linkedProject(), {
  'rows.csv': 'a,b\n1,x\n2,y\n',
  'follow.mjs': `
    import { createContext } from 'millrace';
    for await (const n of createContext().json(process.stdin).map((row) => 2 * row.n)) {
      console.log(n);
      if (n === 6) break;
    }`,
});

test('a script answers each line of its input as it comes, and ends when it leaves its loop', async () => {
  const child = spawn(process.execPath, ['follow.mjs'], { cwd: project, stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  for (const n of [1, 2, 3]) {
    child.stdin.write(`{"n":${n}}\n`);
    expect((await answers.next()).value).toBe(String(2 * n));
  }
  expect(await exited).toEqual([0, null]);
});

test("a child's output is kept for a job that starts after it has ended", async () => {
  const child = spawn(process.execPath, ['-p', '"a\\nb"']);
  const lines = ctx.textFile(child.stdout);
  await once(child, 'exit');
  expect(await lines.collect()).toEqual(['a', 'b']);
});

test('a stream is saved in every format', async () => {
  const rows = () => ctx.csv(createReadStream(join(project, 'rows.csv')), { schema: { a: 'number' } });
  await rows().saveAsParquet(join(project, 'parquet'));
  await rows().saveAsCsv(join(project, 'out.csv'), { singleFile: true });
  await rows().saveAsJson(join(project, 'json'), { partitionBy: ['b'] });
  const saved = [
    ctx.parquet(join(project, 'parquet')),
    ctx.csv(join(project, 'out.csv'), { infer: true }),
    ctx.json(join(project, 'json')),
  ];
  for (const each of saved) expect(await each.collect()).toEqual(await rows().collect());
});

test('a response that is cut short fails, as do a missing file and readline', async () => {
  const server = createServer((_, response) => response.write('a\nb\n', () => response.destroy()));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/rows?token=secret`;
  const fetched = await rejection(ctx.textFile(await fetch(url)).count());
  expect(fetched.code).toBe('READ_FAILED');
  expect(fetched.message).toContain('/rows?token=…');
  const [response] = await once(get(url), 'response');
  // Each is handed over as it is made, or its error might come while nobody listens.
  for (const open of [() => response, () => createReadStream(join(project, 'missing'))]) {
    expect((await rejection(ctx.textFile(open()).count())).code).toBe('READ_FAILED');
  }
  const lines = createInterface(Readable.from(['1\n2\n']));
  expect((await rejection(ctx.json(lines).count())).message).toContain('readline gives lines without their ends');
});
