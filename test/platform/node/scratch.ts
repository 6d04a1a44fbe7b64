import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A directory with these files in it, removed when the test ends. */
export function scratch(contents: Record<string, string | Uint8Array> = {}): string {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'test-')));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(contents)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

/** Runs a script in another process, which is killed when the test ends. */
export function startProcess(script: string): {
  child: ChildProcess;
  printed: Promise<unknown>;
  ended: Promise<unknown[]>;
} {
  const child = spawn(process.execPath, ['-'], { stdio: ['pipe', 'pipe', 'inherit'] });
  child.stdin.end(script);
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, printed: once(child.stdout, 'data'), ended: once(child, 'exit') };
}
