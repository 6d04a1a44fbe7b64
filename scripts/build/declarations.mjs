import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { publicPart } from './public-part.mjs';

/** ix names a type that only the DOM's library has. Where that is loaded, this merges with it and adds nothing. */
const FOR_IX = 'declare global {\n    interface StreamPipeOptions {}\n}\n';

/**
 * The declarations that the entry points reach, with paths relative to src/.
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
    const files = publicPart(
      entries.map((name) => name.replace(/\.ts$/, '.d.ts')),
      (path) => readFileSync(join(out, path), 'utf8'),
    );
    return files.map(({ path, text }) => ({ path, text: text.includes("from 'ix/") ? text + FOR_IX : text }));
  } finally {
    await rm(out, { recursive: true });
  }
}
