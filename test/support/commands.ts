import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs a command as a user's shell would, and gives its output. Rejects with all of it if the command fails. */
export async function run(command: string, args: string[], cwd: string, extraEnv = {}): Promise<string> {
  return (await outputOf(command, args, cwd, extraEnv)).stdout;
}

export function outputOf(
  command: string,
  args: string[],
  cwd: string,
  extraEnv = {},
): Promise<{ stdout: string; stderr: string }> {
  const own = Object.entries(process.env).filter(
    ([name]) => !/^(VITEST|NODE_ENV|FORCE_COLOR|npm_config_local)/.test(name),
  );
  const options = { cwd, env: { ...Object.fromEntries(own), NO_COLOR: '1', ...extraEnv }, timeout: 300_000 };
  return new Promise((resolve, reject) => {
    execFile(command, args, { ...options, maxBuffer: 1 << 26 }, (error, stdout, stderr) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve({ stdout, stderr });
    });
  });
}

export const node = (args: string[], cwd: string, extraEnv = {}) => run(process.execPath, args, cwd, extraEnv);

export function writeFiles(directory: string, files: Record<string, string>): string {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  return directory;
}
