// One app, with every case in it, for each bundler to build. It is made under .cache/, where it finds the packed
// package, the toolchains and the checkout's own packages.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT, run, writeFiles } from '../support/commands.js';

export const HERE = join(ROOT, 'test/bundlers');
const HOME = join(HERE, '.cache');
/** Two slow set-ups share their plugin's code with others, and run only on request. */
export const EVERY_BUNDLER = process.env.MILLRACE_BUNDLERS === 'all';

export const ENV = { NEXT_TELEMETRY_DISABLED: '1', NO_COLOR: '1' };
const ODD = `it's a \`\${name}\` ü`;

/** The global set-up. */
export default async function install(): Promise<() => void> {
  const installed = join(HERE, 'node_modules/.package-lock.json');
  if (!existsSync(installed) || statSync(installed).mtimeMs < statSync(join(HERE, 'package-lock.json')).mtimeMs)
    await run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--prefer-offline'], HERE);
  rmSync(HOME, { recursive: true, force: true });
  // From a copy with no scripts, as `prepare` would build dist/ again under the other suites.
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const source = writeFiles(join(HOME, 'source'), { 'package.json': JSON.stringify(manifest) });
  for (const folder of manifest.files) cpSync(join(ROOT, folder), join(source, folder), { recursive: true });
  const tarball = (await run('npm', ['pack', '--silent'], source)).trim();
  const target = join(HOME, 'node_modules/millrace');
  mkdirSync(target, { recursive: true });
  await run('tar', ['-xzf', tarball, '--strip-components=1', '-C', target], source);
  return () => rmSync(HOME, { recursive: true, force: true });
}

export function makeApp(name: string, files: Record<string, string>): string {
  const root = join(HOME, name);
  const src = join(root, 'src');
  cpSync(join(HERE, 'app'), src, { recursive: true });
  for (const file of ['functions/program/library.ts', 'ecosystem/program/uses.ts', 'ecosystem/program/values.ts'])
    cpSync(join(ROOT, 'test', file), join(src, file.split('/').pop()));
  return writeFiles(root, {
    'package.json': '{ "private": true }',
    'tsconfig.json': '{ "compilerOptions": { "jsx": "react-jsx", "target": "es2022" } }',
    'src/odd.ts': `export * from ${JSON.stringify(`./${ODD}`)};`,
    [`src/${ODD}.ts`]: 'const by = [3];\nexport const triple = (n: number) => n * by[0];',
    ...files,
  });
}

export const tool = (path: string) => join(HERE, 'node_modules', path);

/** Starts a server until the test ends, and gives the address that it prints. */
export async function start(args: string[], cwd: string): Promise<string> {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(VITEST|NODE_ENV|FORCE_COLOR)/.test(name)),
  );
  const server = spawn(process.execPath, args, { cwd, env: { ...env, ...ENV }, detached: true });
  const exited = once(server, 'exit');
  onTestFinished(async () => {
    if (server.exitCode === null) process.kill(-server.pid, 'SIGKILL');
    await exited;
  });
  let output = '';
  return new Promise((resolve, reject) => {
    for (const stream of [server.stdout, server.stderr]) {
      stream.on('data', (data) => {
        output += data;
        const url = /http:\/\/127\.0\.0\.1:\d+\S*(?=\s)/.exec(output)?.[0];
        if (url) resolve(url);
      });
    }
    exited.then(() => reject(new Error(output)));
  });
}
