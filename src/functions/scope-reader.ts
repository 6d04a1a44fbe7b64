import type { Analysis } from './analyse.js';
import type { Chain } from './chain.js';
import type { ModuleRef, Part, Ref } from './packed-values.js';

export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export interface Inspection {
  /** The variables around the function, innermost first. */
  readonly scopes: readonly object[];
  /** The text to ship, where that is not the function's own. */
  readonly source?: string;
  /** What `bind` was given: the function, its `this`, and then arguments. */
  readonly bound: readonly unknown[] | undefined;
  /** Tell apart the scripts, and the places in one, that functions come from. */
  readonly script: string | undefined;
  readonly place: string;
  /** The path of the file that defines the function, or a `node:` name. */
  file(): string | undefined;
}

export interface Export {
  readonly module: ModuleRef;
  readonly path: readonly string[];
}

/** Where a package keeps notes on its objects, in an exported registry's WeakMap, or settings that it fills late. */
export interface Store extends Export {
  readonly value: object;
}

/** A function that travels by its source. */
export interface Copied {
  readonly fn: object;
  readonly ref: Ref;
  readonly chain: Chain;
  readonly analysis: Analysis;
  readonly inspection: Inspection | undefined;
}

/** What a bundle runs in a worker. */
export interface BundleCode {
  readonly copied: readonly Copied[];
  readonly modules: readonly ModuleRef[];
}

/** The texts of the functions that a bundle runs, and the modules that it loads. */
export interface Reach {
  readonly sources: readonly string[];
  readonly modules: readonly ModuleRef[];
}

/** Something that the driver has and workers lack. */
export interface Notice {
  /** `MISSED_SETUP` unless it says otherwise. */
  readonly code?: 'LOST_MUTATION';
  readonly message: string;
  readonly site: Position | undefined;
}

/** What a reader may do to the message that a value is being put into. */
export interface Packing {
  /** The same for all of one message's values. */
  readonly message: object;
  refer(value: unknown): Ref;
  exported(module: ModuleRef, path: readonly string[]): Part;
  refusal(reason: string, code?: 'NOT_CAPTURED'): Error;
}

/** What a platform can tell about functions beyond their text. Node has one, and so has a page with the bundler plugin. */
export interface ScopeReader {
  /** For a value that the reader has its own way to send. */
  partOf?(value: object, packing: Packing): Part | undefined;
  /** Such as "map at app.ts:12" with the callback's own place, where a call's is known only in the bundle. */
  relabel?(label: string, fn: unknown): string;
  /** Makes the places in a job's error exact, where that takes a request. It never rejects. */
  refine?(error: unknown): Promise<void>;
  inspect(fn: object): Inspection | undefined;
  /** Where a place in a function's text lies in the user's source. Lines and columns count from 1. */
  locate(fn: object, line: number, column: number): Position | undefined;
  /** Takes note of packages loaded since the last call, and of the one that `file` is in. True if that was news. */
  learn(file?: string): boolean;
  exportOf(value: object): Export | undefined;
  /** Whether a function is a package's. This may be slow. */
  isPackaged(inspection: Inspection | undefined): boolean;
  /** For a class that a package keeps to itself: an exported function that has it as a variable, and what it is known by. */
  exportBeside(type: object, inspection: Inspection | undefined): [beside: Export, signature: string] | undefined;
  storesOf(modules: readonly ModuleRef[]): Store[];
  /** A function and the arguments with which it makes this one, which has no source to copy. */
  madeBy(fn: object, inspection: Inspection | undefined): unknown[] | undefined;
  /** Whether a function's assignments to an outer variable are as good on a worker's copy. */
  mayAssign(fn: object, name: string, inspection: Inspection | undefined): boolean;
  /** Gives functions that share a variable, and assign to it, one variable in the worker too. */
  share(copied: readonly Copied[], parts: Part[]): void;
  /** What the driver has changed, and this bundle's code would see, unless it or `setup` makes the change too. */
  missed(bundle: BundleCode, setup: Reach | undefined): Notice[];
  /** What makes a worker follow the driver's time zone, once that has changed. */
  timeZone(): ModuleRef | undefined;
  importMeta(file: string): object;
  isProxy(value: object): boolean;
  /** Whether this is a connection, a stream or the like, which a copy would not be. */
  isLive(value: object): boolean;
}
