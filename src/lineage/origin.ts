import type { Site } from '../scheduler/metrics.js';
import type { Origin } from '../scheduler/step.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

const UNKNOWN: Origin = { name: 'job', site: () => undefined };
let active: Origin | undefined;

/** The public method that is running. Where one is built on others, it is the one that the user called. */
export function currentOrigin(): Origin {
  return active ?? UNKNOWN;
}

/** For nodes that an operator makes later, after an await. With none, for the user's code, whose calls have their own. */
export function withOrigin<T>(origin: Origin | undefined, make: () => T): T {
  const outer = active;
  active = origin;
  try {
    return make();
  } finally {
    active = outer;
  }
}

/**
 * Makes each method of a public class note where it was called from. Taking the frame right above the method works
 * even in a bundle, where the library's frames and the user's name the same file.
 */
export function traceMethods(prototype: object): void {
  for (const key of Reflect.ownKeys(prototype)) {
    const descriptor = Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor;
    const method = descriptor.value as Method;
    if (key === 'constructor' || typeof method !== 'function') continue;
    const name = key === Symbol.asyncIterator ? 'for await' : String(key);
    Object.defineProperty(prototype, key, { ...descriptor, value: traced(name, method) });
  }
}

/** The same for one public function. */
export function traced<Fn>(name: string, fn: Fn): Fn {
  const method = fn as Method;
  const value: Method = function (...args) {
    return active ? method.apply(this, args) : withOrigin(callerOf(value, name), () => method.apply(this, args));
  };
  return value as Fn;
}

export function callerOf(method: (...args: never[]) => unknown, name: string): Origin {
  const limit = Error.stackTraceLimit;
  // A few frames, since a native one such as Array.map may come first.
  Reflect.set(Error, 'stackTraceLimit', 3);
  let holder: { stack?: string } | undefined = new Error();
  const skip = Error.captureStackTrace === undefined ? 2 : 0;
  if (skip === 0) Error.captureStackTrace(holder, method);
  Reflect.set(Error, 'stackTraceLimit', limit);
  let site: Site | undefined;
  return {
    name,
    site() {
      if (holder) site = parseSite(String(holder.stack), skip);
      holder = undefined;
      return site;
    },
  };
}

function parseSite(stack: string, skip: number): Site | undefined {
  for (const frame of stack.split('\n').slice(skip)) {
    const match = /^(?:\s*at (?:async )?(?:[^(]*? \()?|[^@]*@)(.+?):(\d+):(\d+)\)?$/.exec(frame);
    if (!match) continue;
    const file = match[1].startsWith('file://')
      ? decodeURIComponent(match[1].replace(/^file:\/\/(\/(?=\w:))?/, ''))
      : match[1];
    return { file, line: Number(match[2]), column: Number(match[3]) };
  }
  return undefined;
}
