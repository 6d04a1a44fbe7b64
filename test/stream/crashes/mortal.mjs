// Runs the query in a process that prints each change that it is about to make to a disk, and dies before one of them.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const { dieAt, workers, within, ...options } = JSON.parse(process.argv[2]);
const { writeSync, writeFileSync } = fs;
let steps = 0;
let isDying = false;

function step(name, path, tear) {
  if (isDying || !String(path).startsWith(within)) return;
  writeSync(1, `${name} ${String(path).slice(within.length + 1)}\n`);
  // A sync changes nothing that a kill could show.
  if (name === 'synced' || ++steps !== dieAt) return;
  isDying = true;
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
  const note = (path, to) => (name === 'mkdir' && fs.existsSync(path)) || step(name, name === 'rename' ? to : path);
  wrap(fs, `${name}Sync`, note);
  wrap(fs.promises, name, note);
}
// A death in the middle of a write leaves a part of it.
wrap(fs.promises, 'writeFile', (path) => step('create', path, () => writeFileSync(path, 'torn')));
const { openSync, fsync } = fs;
const paths = new Map();
fs.openSync = (path, flags, ...rest) => {
  if (/^wx?$/.test(flags)) step('create', path, () => writeFileSync(path, 'torn'));
  const fd = openSync(path, flags, ...rest);
  paths.set(fd, path);
  return fd;
};
fs.fsync = (fd, done) =>
  fsync(fd, (error) => {
    step('synced', paths.get(fd));
    done(error);
  });
syncBuiltinESMExports();

const [{ createContext }, { startQuery }] = await Promise.all([import('millrace'), import('./query.mjs')]);
// The late rows are meant.
const ctx = createContext({ workers, warnings: ({ message }) => /\blate\b/.test(message) || console.error(message) });
await startQuery(ctx, options).done;
await ctx.close();
