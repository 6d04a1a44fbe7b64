import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { ROOT } from './commands.js';

export * from './commands.js';

/** A directory outside the checkout, which is removed when the enclosing suite ends. */
export function suiteDirectory(): string {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-test-')));
  afterAll(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Such a directory, in which this checkout and all of its packages can be imported. */
export function linkedProject(): string {
  const directory = suiteDirectory();
  const modules = join(directory, 'node_modules');
  mkdirSync(modules);
  symlinkSync(ROOT, join(modules, 'millrace'), 'junction');
  for (const name of readdirSync(join(ROOT, 'node_modules')).filter((name) => !name.startsWith('.'))) {
    symlinkSync(join(ROOT, 'node_modules', name), join(modules, name), 'junction');
  }
  return directory;
}
