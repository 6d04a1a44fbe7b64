import type { Surroundings } from '../summaries/accumulator.js';
import { warnThrough } from '../warning-codes.js';
import type { RunningAttempt } from './running-attempt.js';

type Summaries = typeof import('../summaries/index.js');

export async function loadSummaries({ env }: RunningAttempt): Promise<Summaries> {
  return (await env.loadFormat('summaries')) as unknown as Summaries;
}

export function surroundingsOf({ classes, formatEnv }: RunningAttempt): Surroundings {
  return { classes, warn: (code, subject, message) => warnThrough(formatEnv, code, subject, message) };
}
