// Runs the query in a process that prints each change that it is about to make to a disk, and dies before one of them.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const { dieAt, workers, within, ...options } = JSON.parse(process.argv[2]);
const { writeSync, writeFileSync } = fs;
let steps = 0;

function step(name, path, tear) {
  if (!String(path).startsWith(within)) return;
  writeSync(1, `${name} ${String(path).slice(within.length + 1)}\n`);
  if (++steps !== dieAt) return;
  tear?.();
  process.kill(process.pid, 'SIGKILL');
}

function wrap(owner, name, before) {
  const real = owner[name];
  owner[name] = (...args) => {
    before(...args);
    return real(...args);
  };
}

for (const name of ['rename', 'rm', 'rmdir', 'unlink', 'mkdir', 'mkdtemp']) {
  const note = (path, to) => step(name, name === 'rename' ? to : path);
  wrap(fs, `${name}Sync`, note);
  wrap(fs.promises, name, note);
}
// A death in the middle of a write leaves a part of it.
const noteWrite = (path, data) => step('write', path, () => writeFileSync(path, data.slice(0, data.length >> 1)));
wrap(fs, 'writeFileSync', noteWrite);
wrap(fs.promises, 'writeFile', noteWrite);
wrap(fs, 'openSync', (path, flags) => /^wx?$/.test(flags) && step('create', path, () => writeFileSync(path, 'torn')));
const { open } = fs.promises;
fs.promises.open = async (path, ...rest) => {
  const file = await open(path, ...rest);
  const sync = file.sync.bind(file);
  file.sync = () => sync().then(() => step('synced', path));
  return file;
};
syncBuiltinESMExports();

const [{ createContext }, { startQuery }] = await Promise.all([import('millrace'), import('./query.mjs')]);
// The late rows are meant.
const ctx = createContext({ workers, warnings: ({ message }) => /\blate\b/.test(message) || console.error(message) });
await startQuery(ctx, options).done;
await ctx.close();
