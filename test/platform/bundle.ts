import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

/** One script from `code`, whose imports are relative to src/, for a real worker, process or page to run. */
export function bundle(code: string, platform: 'node' | 'browser'): string {
  const stdin = { contents: code, resolveDir: fileURLToPath(new URL('../../src', import.meta.url)) };
  const format = platform === 'node' ? 'cjs' : 'iife';
  return buildSync({ stdin, platform, format, bundle: true, write: false, logLevel: 'error' }).outputFiles[0].text;
}
