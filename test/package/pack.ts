// The global set-up of the package's tests: a clone of the working tree, its tarball, and an app that installed it.
import { cpSync, existsSync, mkdtempSync, realpathSync, rmSync, symlinkSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { ROOT, run, writeFiles } from '../support/commands.js';

declare module 'vitest' {
  export interface ProvidedContext {
    packed: { home: string; clone: string; tarball: string; app: string };
  }
}

export async function install(directory: string, ...sources: string[]): Promise<string> {
  writeFiles(directory, { 'package.json': '{ "private": true, "type": "module" }' });
  await run('npm', ['install', '--prefer-offline', '--no-audit', ...sources], directory);
  return directory;
}

export default async function pack({ provide }: TestProject) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-package-')));
  const clone = join(home, 'clone');
  const listed = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], ROOT);
  for (const file of listed.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(clone, file));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  await run('git', ['init', '--quiet'], clone);
  await run('git', ['add', '--all'], clone);
  await run('git', [...identity, 'commit', '--quiet', '--message', 'The working tree'], clone);
  symlinkSync(join(ROOT, 'node_modules'), join(clone, 'node_modules'), 'junction');
  const tarball = join(home, (await run('npm', ['pack', '--silent', '--pack-destination', home], clone)).trim());
  // Or else an install in the clone would empty the checkout's packages.
  unlinkSync(join(clone, 'node_modules'));
  provide('packed', { home, clone, tarball, app: await install(join(home, 'app'), tarball) });
  return () => rmSync(home, { recursive: true, force: true });
}
