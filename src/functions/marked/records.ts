// What marked code notes as it runs: which values are packages' exports, and by which calls packages made others.
// Modules that never import Millrace load this, so it imports nothing.

import type { Step } from '../packed-values.js';

/** An imported name, or members of one. */
export interface Exported {
  readonly read: () => unknown;
  readonly key: string;
  /** From the module to the imported name, and on from there. */
  readonly name: readonly string[];
  readonly members: readonly string[];
}

/** Calls that a worker can make again, from an export or from another value. */
export interface Making {
  readonly from: unknown;
  readonly steps: readonly Step<unknown>[];
  readonly order: number;
  /** How many values lead up to this one. */
  readonly depth: number;
  /** Later calls whose results were dropped. Undefined once there have been too many to keep. */
  changes: Making[] | undefined;
}

/** A statement that has configured a package. */
export interface Configuration {
  /** The package's key, or a value from one of the user's modules, which may be a package's export. */
  readonly subject: unknown;
  readonly file: string;
  readonly line: number;
  readonly code: string;
}

interface Records {
  readonly exports: Set<Exported>;
  readonly makings: WeakMap<object, Making>;
  /** What was made outside any function. */
  readonly lasting: WeakRef<object>[];
  /** By what tells one such statement from another. */
  readonly configurations: Map<string, Configuration>;
  /** Those that the user's code has made. A page has no other way to tell one. */
  readonly proxies: WeakSet<object>;
  count: number;
}

/** A value keeps its arguments alive, so `total = total.plus(n)` must not keep every total. */
const MAX_DEPTH = 16;
export const MAX_CHANGES = 256;
const MAX_GIVEN = 1024;

const RECORDS = Symbol.for('millrace.records');
// On the global object, as a development server may load this file twice.
const holder = globalThis as { [RECORDS]?: Records };
const pending: [tag: string, value: unknown][] = [];

export function records(): Records {
  holder[RECORDS] ??= {
    exports: new Set(),
    makings: new WeakMap(),
    lasting: [],
    configurations: new Map(),
    proxies: new WeakSet(),
    count: 0,
  };
  return holder[RECORDS];
}

export function exported(read: () => unknown, key: string, name: string[], members: string[]): Exported {
  const found = { read, key, name, members };
  records().exports.add(found);
  return found;
}

/** Undefined if its module has not run yet, or lacks those members. */
export function valueOfExport({ read }: Exported): unknown {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Its last argument keeps an export's record in the bundle for as long as this use is there. */
function keep<T>(value: T, _tag: string, _exported: Exported): T {
  return value;
}

/** Notes an argument of the call that is being made. In that call's steps, `note` stands for it. */
function give<T>(value: T, tag: string): T {
  // Calls that threw, or whose result no one wanted, leave theirs behind.
  if (pending.push([tag, value]) > MAX_GIVEN) pending.splice(0, MAX_GIVEN / 2);
  return value;
}

function make<T>(value: T, tag: string, from: unknown, steps: Step<unknown>[], isLasting?: 1): T {
  const making = makingOf(tag, from, steps);
  const { makings, lasting } = records();
  if (!mayHideState(value) || !making) return value;
  if (makings.has(value)) {
    // As in `scale.domain(range)`, which gives the scale back.
    if (value === making.from) addChange(value, making);
  } else if (making.depth <= MAX_DEPTH) {
    makings.set(value, making);
    if (isLasting) lasting.push(new WeakRef(value));
  }
  return value;
}

function change<T>(value: T, tag: string, from: unknown, steps: Step<unknown>[]): T {
  const making = makingOf(tag, from, steps);
  const first = (making?.steps.find(Array.isArray) as unknown[] | undefined)?.[0];
  if (making) addChange(records().makings.has(making.from as object) ? making.from : first, making);
  return value;
}

function configure<T>(value: T, tag: string, subject: unknown, file: string, line: number, code: string): T {
  records().configurations.set(tag, { subject, file, line, code });
  return value;
}

function proxy<T extends object>(value: T, _tag: string): T {
  records().proxies.add(value);
  return value;
}

function load<T>(loading: Promise<T>, _tag: string, key: string): Promise<T> {
  const loaded = (module: T): T => {
    if (![...records().exports].some((each) => each.key === key && each.read() === module))
      exported(() => module, key, [], []);
    return module;
  };
  return loading.then(loaded);
}

function makingOf(tag: string, from: unknown, steps: Step<unknown>[]): Making | undefined {
  let [depth, isWhole] = [0, true];
  const take = (value: unknown): unknown => {
    let taken = value;
    if (value === note) {
      let last = pending.pop();
      while (last && last[0] !== tag) last = pending.pop();
      isWhole &&= last !== undefined;
      taken = last?.[1];
    }
    depth = Math.max(depth, records().makings.get(taken as object)?.depth ?? 0);
    return taken;
  };
  for (let i = steps.length - 1; i >= 0; i--) {
    const args = steps[i];
    if (Array.isArray(args)) for (let j = args.length - 1; j >= 0; j--) args[j] = take(args[j]);
  }
  const making = { from: take(from), steps, order: records().count++, depth: depth + 1, changes: [] };
  return isWhole ? making : undefined;
}

function addChange(target: unknown, making: Making): void {
  const made = records().makings.get(target as object);
  if (made?.changes && made.changes.push(making) > MAX_CHANGES) made.changes = undefined;
}

/** Data travels as it is, and needs no record. */
function mayHideState(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return typeof value === 'function';
  if (Array.isArray(value) || value instanceof Date || value instanceof Promise) return false;
  if (Object.getPrototypeOf(value) !== Object.prototype) return true;
  let looked = 0;
  for (const key in value) {
    const field = Object.getOwnPropertyDescriptor(value, key);
    if (field?.get || typeof field?.value === 'function') return true;
    if (++looked > 32) break;
  }
  return false;
}

/** Behind an object that no minifier sees through, since the driver must find each call as the plugin wrote it. */
export const note = /* @__PURE__ */ Object.assign({}, { keep, give, make, change, configure, proxy, load });
