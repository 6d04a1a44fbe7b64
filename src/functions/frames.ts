import type { Position, ScopeReader } from './scope-reader.js';

// A worker evaluates each function under a made-up file name. The driver turns that back into the user's file and line
// only when an error shows it, since finding a function's place is slow.
const FRAME = /millrace-callback-(\d+):(\d+):(\d+)/g;
/** `new Function` puts two lines ahead of its body, and the loader a third. Shipped code opens with a bracket. */
const LINES_AHEAD = 3;

const KEPT_TEXTS = 2000;
const KEPT_USERS = 8;

/** Functions with the same text share a name, and so a worker's compiled code. */
interface Text {
  readonly frame: number;
  readonly reader: ScopeReader | undefined;
  /** The functions that had this text in the last bundle to have it. */
  readonly users: WeakRef<object>[];
  readonly bundle: symbol;
}

const ids = new WeakMap<object, number>();
const shipped = new Map<number, WeakRef<object>>();
const texts = new Map<string, Text>();
let gone: FinalizationRegistry<number> | undefined;
let nextId = 0;

export function frameName(frame: number): string {
  return `millrace-callback-${frame}`;
}

/** On the driver: the number in the name under which a function's text is evaluated. */
export function frameOf(fn: object, code: string, bundle: symbol, reader: ScopeReader | undefined): number {
  let text = texts.get(code);
  if (text?.bundle !== bundle) {
    text = { frame: text?.frame ?? nextId++, reader, users: [], bundle };
    texts.delete(code);
    texts.set(code, text);
    if (texts.size > KEPT_TEXTS) texts.delete(texts.keys().next().value as string);
  }
  if (text.users.length < KEPT_USERS) text.users.push(new WeakRef(fn));
  return text.frame;
}

/** On the driver: the id under which a function travels. */
export function shippedId(fn: object): number {
  let id = ids.get(fn);
  if (id === undefined) {
    id = nextId++;
    ids.set(fn, id);
    shipped.set(id, new WeakRef(fn));
    gone ??= new FinalizationRegistry((key) => shipped.delete(key));
    gone.register(fn, id);
  }
  return id;
}

export function shippedFunction(id: number): object | undefined {
  return shipped.get(id)?.deref();
}

/** On a worker: the id that each loaded function came with. */
export const loadedIds = new WeakMap<object, number>();

/** The stack with the user's own places in it, and the topmost of those. */
export function restoreFrames(stack: string): { stack: string; top: Position | undefined } {
  let top: Position | undefined;
  const restored = stack.replace(FRAME, (frame, id, inCode, column) => {
    const line = Number(inCode) - LINES_AHEAD;
    const place = locate(Number(id), line, Number(column) - (line === 1 ? 1 : 0));
    top ??= place;
    return place ? `${place.file}:${place.line}:${place.column}` : frame;
  });
  return { stack: restored, top };
}

/** Undefined where the same text stands in several places, as a wrong line would mislead. */
function locate(frame: number, line: number, column: number): Position | undefined {
  const text = [...texts.values()].find((each) => each.frame === frame);
  const places = text?.users.flatMap((user) => user.deref() ?? []).map((fn) => text.reader?.locate(fn, line, column));
  return new Set(places?.map((place) => JSON.stringify(place))).size === 1 ? places?.[0] : undefined;
}
