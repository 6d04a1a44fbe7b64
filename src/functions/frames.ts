import type { Position, ScopeReader } from './scope-reader.js';

// A worker evaluates each function under a made-up file name. The driver turns that back into the user's file and line
// only when an error shows it, since finding a function's place is slow.
const FRAME = /millrace-callback-(\d+):(\d+):(\d+)/g;
/** `new Function` puts two lines ahead of its body, and the loader a third. Shipped code opens with a bracket. */
const LINES_AHEAD = 3;

const ids = new WeakMap<object, number>();
const shipped = new Map<number, { readonly fn: WeakRef<object>; readonly reader: ScopeReader | undefined }>();
let gone: FinalizationRegistry<number> | undefined;
let nextId = 0;

export function frameName(id: number): string {
  return `millrace-callback-${id}`;
}

/** On the driver: the id under which a function travels. */
export function shippedId(fn: object, reader: ScopeReader | undefined): number {
  let id = ids.get(fn);
  if (id === undefined) {
    id = nextId++;
    ids.set(fn, id);
    shipped.set(id, { fn: new WeakRef(fn), reader });
    gone ??= new FinalizationRegistry((key) => shipped.delete(key));
    gone.register(fn, id);
  }
  return id;
}

export function shippedFunction(id: number): object | undefined {
  return shipped.get(id)?.fn.deref();
}

/** On a worker: the id that each loaded function came with. */
export const loadedIds = new WeakMap<object, number>();

/** The stack with the user's own places in it, and the topmost of those. */
export function restoreFrames(stack: string): { stack: string; top: Position | undefined } {
  let top: Position | undefined;
  const restored = stack.replace(FRAME, (frame, id, inCode, column) => {
    const line = Number(inCode) - LINES_AHEAD;
    const fn = shippedFunction(Number(id));
    const place = fn && shipped.get(Number(id))?.reader?.locate(fn, line, Number(column) - (line === 1 ? 1 : 0));
    top ??= place;
    return place ? `${place.file}:${place.line}:${place.column}` : frame;
  });
  return { stack: restored, top };
}
