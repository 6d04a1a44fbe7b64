import type { ModuleRef } from './packed-values.js';

export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export interface Inspection {
  /** The variables around the function, innermost first. */
  readonly scopes: readonly object[];
  /** What `bind` was given: the function, its `this`, and then arguments. */
  readonly bound: readonly unknown[] | undefined;
  /** The path of the file that defines the function, or a `node:` name. */
  file(): string | undefined;
}

export interface Export {
  readonly module: ModuleRef;
  readonly path: readonly string[];
}

/** What a platform can tell about functions beyond their text. Only Node has one. */
export interface ScopeReader {
  inspect(fn: object): Inspection | undefined;
  /** Where a place in a function's text lies in the user's source. Lines and columns count from 1. */
  locate(fn: object, line: number, column: number): Position | undefined;
  /** Takes note of packages loaded since the last call, and of the one that `file` is in. True if that was news. */
  learn(file?: string): boolean;
  exportOf(value: object): Export | undefined;
  importMeta(file: string): object;
  isProxy(value: object): boolean;
  /** Whether this is a connection, a stream or the like, which a copy would not be. */
  isLive(value: object): boolean;
}
