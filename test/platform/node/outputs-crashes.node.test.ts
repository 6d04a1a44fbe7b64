import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { files } from '../../../src/platform/node/files.js';
import { outputs } from '../../../src/platform/node/outputs.js';
import { bundle } from '../bundle.js';
import { scratch } from './scratch.js';

const OLD = { 'out/k=1/part-00000': 'old1', 'out/k=2/part-00000': 'old2', 'out/_SUCCESS': '' };

/** Saves `<label>1` to k=1 and `<label>3` to k=3. Its text also runs in other processes and threads. */
async function save(outputs, target: string, mode: string, label: string) {
  const staging = await outputs.stage({ target, mode, format: 'text', singleFile: false });
  try {
    const staged = [];
    for (const k of [1, 3]) {
      const file = await outputs.open(staging.address, `${k}`);
      await file.write(Buffer.from(label + k));
      await file.close();
      staged.push({ id: `${k}`, name: `k=${k}/part-00001-${label}`, bytes: 0 });
    }
    await staging.publish(staged);
  } finally {
    await staging.discard();
  }
}

const read = async (target: string) =>
  (await files.list(target, {})).map(({ name }) => readFileSync(name, 'utf8')).join(' ');

/** Runs a save, prints each call that changes or syncs the disk, and is killed just before the one numbered `fatal`. */
const SCRIPT = bundle(
  `import fs from 'node:fs';
  import { outputs } from './platform/node/outputs.js';
  const [target, mode, fatal] = process.argv.slice(2);
  let steps = 0;
  const step = (line) => {
    if (++steps === Number(fatal)) process.kill(process.pid, 'SIGKILL');
    fs.writeSync(1, line + '\\n');
  };
  for (const [owner, name] of [[fs, 'renameSync'], ...['rename', 'rm', 'rmdir'].map((name) => [fs.promises, name])]) {
    const real = owner[name];
    owner[name] = (...args) => (step(name + ' ' + args.filter((arg) => typeof arg === 'string').join(' ')), real(...args));
  }
  const { writeFile } = fs.promises;
  const { openSync, fsync } = fs;
  const paths = new Map();
  fs.openSync = (path, ...rest) => { const fd = openSync(path, ...rest); paths.set(fd, path); return fd; };
  fs.fsync = (fd, done) => (fs.writeSync(1, 'sync ' + paths.get(fd) + '\\n'), fsync(fd, done));
  fs.promises.writeFile = (path, text) => (fs.writeSync(1, 'write ' + path + '\\n'), writeFile(path, text));
  (${save})(outputs, target, mode, 'new');`,
  'node',
);

async function saveUntil(target: string, mode: string, fatal: number) {
  const child = spawn(process.execPath, ['-', target, mode, String(fatal)], { stdio: ['pipe', 'pipe', 'inherit'] });
  child.stdin.end(SCRIPT);
  const [printed, [code]] = await Promise.all([child.stdout.toArray(), once(child, 'exit')]);
  return { isWhole: code === 0, calls: Buffer.concat(printed).toString().split('\n') };
}

const NEW = { overwrite: 'new1 new3', append: 'old1 new1 old2 new3', partitions: 'new1 old2 new3' };

test.each(Object.entries(NEW))(
  'a driver killed at any step of %s leaves all old or all new',
  async (mode, fresh) => {
    const states: string[] = [];
    // The first two steps only name files inside the staging directory.
    for (let fatal = 3, isWhole = false; !isWhole; fatal++) {
      const root = scratch(OLD);
      const target = join(root, 'out');
      ({ isWhole } = await saveUntil(target, mode, fatal));
      const state = await read(fatal % 2 ? target : join(target, 'k=*/*'));
      if (state !== states.at(-1)) states.push(state);
      await save(outputs, target, 'append', 'z');
      expect((await read(target)).replace(/ z\d/g, '')).toBe(state);
      expect([readdirSync(root), readdirSync(target).filter((name) => !name.startsWith('k='))]).toEqual([
        ['out'],
        ['_SUCCESS'],
      ]);
    }
    expect(states).toEqual(['old1 old2', fresh]);
  },
  120_000,
);

test('parts and directories are synced before _SUCCESS, and the new name before old data goes', async () => {
  const root = scratch(OLD);
  const { calls } = await saveUntil(join(root, 'out'), 'overwrite', 0);
  const order = [
    /^sync .*\/1$/,
    /^sync .*new\/k=1$/,
    /^write .*_SUCCESS$/,
    /^sync .*_SUCCESS$/,
    /^renameSync .*new .*out$/,
    new RegExp(`^sync ${root}$`),
    /^rm /,
  ];
  const places = order.map((call) => calls.findIndex((line) => call.test(line)));
  expect(places).not.toContain(-1);
  expect(places).toEqual(places.toSorted((a, b) => a - b));
});

test.each(['append', 'partitions'])(
  'racing saves by %s each land whole, and a reader never sees half of one',
  async (mode) => {
    const target = join(scratch(), 'out');
    await save(outputs, target, mode, 'first');
    const script = bundle(
      `import { workerData } from 'node:worker_threads';
    import { outputs } from './platform/node/outputs.js';
    (async () => { for (let n = 0; n < 5; n++) await (${save})(outputs, ...workerData.slice(0, 2), workerData[2] + n); })();`,
      'node',
    );
    let running = true;
    const writers = ['a', 'b', 'c'].map((label) =>
      once(new Worker(script, { eval: true, workerData: [target, mode, label] }), 'exit'),
    );
    const ended = Promise.all(writers).finally(() => {
      running = false;
    });
    const labels = async () => {
      const found = await files.list(target, {});
      const [ones, threes] = ['k=1', 'k=3'].map((k) =>
        found.filter(({ directories }) => directories[0] === k).map(({ name }) => name.split('-').pop()),
      );
      expect(ones).toEqual(threes);
      return ones;
    };
    while (running) await labels();
    await ended;
    expect(await labels()).toHaveLength(mode === 'append' ? 16 : 1);
  },
);
