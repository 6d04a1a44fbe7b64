import type { Writable } from 'node:stream';
import { MillraceError } from '../../errors.js';
import type { Command } from '../../executor/environment.js';

const STDERR_KEPT = 2000;
const MAX_LINE = 64 * 1024 * 1024;

/** Batches of the lines that a command prints while it is fed `input`. The process never outlives the reading. */
export async function* pipeThrough(
  { argv: [program, ...args], env, cwd }: Command,
  input: AsyncIterable<string>,
  signal: AbortSignal,
): AsyncIterable<string[]> {
  // Not imported, as that would slow the start of every worker.
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, windowsHide: true });
  const failed = (why: string, details = {}) => new MillraceError('CALLBACK_FAILED', `${program} ${why}`, details);
  let failure: { readonly error: unknown } | undefined;
  const stop = (error: unknown): void => {
    failure ??= { error };
    child.kill('SIGKILL');
    // The command's own children may be holding the other ends.
    for (const stream of [child.stdin, child.stdout, child.stderr]) stream?.destroy();
  };
  const abort = (): void => stop(signal.reason);
  signal.addEventListener('abort', abort);
  child.on('error', (cause) => stop(failed(`could not be started: ${cause.message}.`, { cause })));
  const closed = new Promise<void>((resolve) => child.on('close', () => resolve()));
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-STDERR_KEPT);
    process.stderr.write(text);
  });
  feed(child.stdin, input).catch(stop);
  try {
    yield* linesOf(child.stdout, (why) => new MillraceError('BAD_INPUT', `${program} printed ${why}.`));
    await closed;
    const { exitCode, signalCode } = child;
    const ending = signalCode ? `was ended by ${signalCode}` : `exited with status ${exitCode}`;
    if (failure || exitCode !== 0) throw failed(`${ending}. ${stderr}`.trim(), { exitCode });
  } catch (error) {
    throw failure ? failure.error : error;
  } finally {
    signal.removeEventListener('abort', abort);
    stop(undefined);
  }
}

async function feed(stdin: Writable, input: AsyncIterable<string>): Promise<void> {
  // A command such as `head` may stop reading. Its exit status says whether that was a failure.
  stdin.on('error', () => {});
  for await (const text of input) {
    if (await new Promise((resolve) => stdin.write(text, resolve))) return;
  }
  stdin.end();
}

async function* linesOf(stdout: AsyncIterable<Uint8Array>, bad: (why: string) => Error): AsyncIterable<string[]> {
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  const decode = (bytes?: Uint8Array): string => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw bad('bytes that are not UTF-8');
    }
  };
  let rest = '';
  for await (const bytes of stdout) {
    const lines = decode(bytes).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    if (rest.length > MAX_LINE) throw bad(`a line of more than ${MAX_LINE} characters`);
    yield lines.map((line) => (line.endsWith('\r') ? line.slice(0, -1) : line));
  }
  rest += decode();
  if (rest) yield [rest];
}
