import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

/**
 * The declaration files that the entry points reach, with paths relative to src/.
 * @param {string} root
 * @param {string[]} entries file names in src/
 * @returns {Promise<{ path: string, text: string }[]>}
 */
export async function emitDeclarations(root, entries) {
  const out = await mkdtemp(join(tmpdir(), 'millrace-types-'));
  try {
    const options = ['--noEmit', 'false', '--noCheck', '--declaration', '--emitDeclarationOnly', '--outDir', out];
    await promisify(execFile)(process.execPath, [
      join(root, 'node_modules/typescript/bin/tsc'),
      '-p',
      root,
      ...options,
    ]);
    const reached = new Set(entries.map((name) => name.replace(/\.ts$/, '.d.ts')));
    const files = [];
    for (const path of reached) {
      const text = await readFile(join(out, path), 'utf8');
      files.push({ path, text });
      for (const [, name] of text.replace(/\/\*.*?\*\//gs, '').matchAll(/['"](\.[^'"]*)\.js['"]/g)) {
        reached.add(join(dirname(path), `${name}.d.ts`));
      }
    }
    return files;
  } finally {
    await rm(out, { recursive: true });
  }
}
