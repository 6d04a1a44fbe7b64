import { MillraceError } from '../errors.js';
import type { Site } from './metrics.js';
import type { Origin } from './step.js';

export function describeSite(site: Site | undefined): string {
  return site ? `${site.file}:${site.line}:${site.column}` : 'an unknown line';
}

/** Such as "map at etl.ts:12". */
export function describeOrigin(origin: Origin): string {
  const site = origin.site();
  return site ? `${origin.name} at ${site.file.replace(/\?.*/, '').split(/[\\/]/).pop()}:${site.line}` : origin.name;
}

/**
 * What an action rejects with when a task throws: the same error, with `partition`, `operator` and `site` added where
 * it has no such fields, and the operator's call at the end of its stack. `thrownAt` is the user's topmost frame.
 */
export function taskError(thrown: unknown, partition: number, origin: Origin, thrownAt?: Site): Error {
  const usable = thrown instanceof Error && Object.isExtensible(thrown);
  const error = usable
    ? thrown
    : new MillraceError('CALLBACK_FAILED', `${describeOrigin(origin)} threw: ${textOf(thrown)}`, { cause: thrown });
  const fields = { partition, operator: origin.name, site: thrownAt ?? origin.site() };
  for (const [name, value] of Object.entries(fields)) if (!(name in error)) Reflect.set(error, name, value);
  const frame = `    at ${origin.name}, partition ${partition} (${describeSite(origin.site())})`;
  if (!error.stack?.includes(frame)) Reflect.set(error, 'stack', `${error.stack ?? error}\n${frame}`);
  return error;
}

/** Keys, values and file names must not act on a terminal. */
export function inert(text: string): string {
  return text.replace(/\p{Cc}/gu, '\ufffd');
}

export function textOf(error: unknown): string {
  const message = (error as Error | undefined)?.message;
  if (typeof message === 'string') return message;
  return typeof error === 'object' && error !== null ? 'an object that is not an Error' : String(error);
}
