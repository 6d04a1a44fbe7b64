import { MillraceError } from '../../errors.js';
import type { Command } from '../environment.js';
import type { Input, Transform } from '../transform.js';

/** Writes each row as a line to a new process, and gives the lines that it prints. */
export function pipe(command: Command): Transform {
  return ([input], { attempt }) => {
    const { pipeThrough } = attempt.env.platform;
    if (!pipeThrough) throw new MillraceError('UNSUPPORTED', 'pipe starts a process, which only Node can do.');
    return pipeThrough(command, linesOf(input), attempt.signal);
  };
}

async function* linesOf(input: Input): AsyncIterable<string> {
  for await (const batch of input.batches()) {
    if (batch.some((row) => Object(row) === row)) {
      const message = 'pipe needs rows of text or numbers. Turn objects into lines first, as with JSON.stringify.';
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
    yield `${batch.map(String).join('\n')}\n`;
  }
}
