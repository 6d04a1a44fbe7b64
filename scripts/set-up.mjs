// Uses nothing from node_modules, which a fresh clone lacks.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Installs the locked packages unless they are there, and builds. Standard output is left to the caller. */
export function setUp() {
  const options = { cwd: ROOT, stdio: ['ignore', 2, 2] };
  // An install ends by running the build, as the prepare script.
  if (isInstalled()) runOrExit(process.execPath, ['scripts/build.mjs', '--types'], options);
  else runOrExit('npm ci --prefer-offline --include=dev --ignore-scripts=false', [], { ...options, shell: true });
}

/**
 * Runs a command, and ends this process as the command did if that failed.
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
export function runOrExit(command, args, options) {
  const { status, error } = spawnSync(command, args, { stdio: 'inherit', ...options });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

/** @returns {boolean} */
function isInstalled() {
  const read = (/** @type {string} */ file) => JSON.parse(readFileSync(join(ROOT, file), 'utf8'));
  return Object.entries(read('package-lock.json').packages).every(([directory, { version, optional }]) => {
    const manifest = join(directory, 'package.json');
    return optional || (existsSync(join(ROOT, manifest)) && read(manifest).version === version);
  });
}
