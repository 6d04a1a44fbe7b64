import type { ServedData } from './served-data.js';

export type AnyFunction = (...args: never[]) => unknown;

/** What a worker loads for itself. */
export interface ModuleRef {
  /** A `node:` name, the absolute path of a package's file, or with `from` whatever the user's code asks for. */
  readonly specifier: string;
  /**
   * 'resolver' asks for the `require` function of the file that `specifier` names, 'timeZone' for that zone, and
   * 'classes' for a function that finds a class among the variables around another function. 'bundled' is a package
   * that the bundler plugin has built for workers, by its key, or with no key the function that loads those.
   */
  readonly format: 'import' | 'require' | 'resolver' | 'timeZone' | 'classes' | 'bundled';
  readonly from?: string;
  /** The URL of the plugin's module that loads packages, unless the worker has it built in. */
  readonly entry?: string;
}

/** An index into `parts`. */
export type Ref = number;

/** Reads a member, calls with these arguments, or as null makes the next call a `new`. */
export type Step<Argument> = string | Argument[] | null;

export interface Property {
  readonly key: Ref;
  readonly enumerable: boolean;
  readonly value?: Ref;
  readonly get?: Ref;
  readonly set?: Ref;
}

/** What is set on a part after it is made, and may so refer back to it. */
export interface Members {
  readonly properties: readonly Property[];
  readonly prototype?: Ref;
}

export interface FunctionPart extends Members {
  readonly kind: 'function';
  /** Lets an error of this class be one again on the driver. */
  readonly id: number;
  /** Names the code in stack traces, so that the driver can put the user's file and line back. */
  readonly frame: number;
  readonly name: string;
  /** An expression. */
  readonly code: string;
  readonly strict: boolean;
  /** A package's, whose variables are its own affair. */
  readonly packaged?: boolean;
  /** `early` ones are needed to evaluate `code`, as a base class is. */
  readonly variables: readonly { readonly name: string; readonly value: Ref; readonly early: boolean }[];
}

export type Part =
  | FunctionPart
  | { readonly kind: 'literal'; readonly value: unknown }
  | { readonly kind: 'data'; readonly index: number }
  | { readonly kind: 'symbol'; readonly description: string | undefined; readonly registered: boolean }
  | { readonly kind: 'global'; readonly path: readonly string[] }
  | { readonly kind: 'constructed'; readonly path: readonly string[]; readonly args: readonly unknown[] }
  | { readonly kind: 'export'; readonly module: number; readonly path: readonly string[] }
  | { readonly kind: 'importer'; readonly from: string | undefined }
  | { readonly kind: 'class'; readonly index: number; readonly generationsUp: number }
  | { readonly kind: 'served'; readonly name: string }
  | { readonly kind: 'handle'; readonly token: unknown }
  | { readonly kind: 'perWorker'; readonly id: string; readonly create: Ref; readonly dispose: Ref }
  | { readonly kind: 'bound' | 'call'; readonly target: Ref; readonly args: readonly Ref[] }
  /** What some steps lead to. Those with an `order` may have effects, and run in that order ahead of all else. */
  | ({
      readonly kind: 'steps';
      readonly of: Ref;
      readonly steps: readonly Step<Ref>[];
      readonly order?: number;
    } & Members)
  | ({ readonly kind: 'prototype'; readonly of: Ref } & Members)
  /** Members for an object of the worker's own, which gets those that it lacks. */
  | ({ readonly kind: 'fill'; readonly of: Ref } & Members)
  /** A map's `items` alternate between key and value. */
  | ({ readonly kind: 'object'; readonly base: string; readonly items: readonly Ref[] } & Members)
  /** More items for a WeakMap or WeakSet of the worker's own. */
  | { readonly kind: 'entries'; readonly of: Ref; readonly base: string; readonly items: readonly Ref[] };

/** A variable that holds an array, map, set, plain object or instance of the user's class. `root` is the first shipped value that reaches it. */
export interface Container {
  readonly value: Ref;
  readonly name: string;
  readonly root: number;
}

/** Values and all that they refer to, as plain data. */
export interface PackedValues {
  readonly roots: readonly Ref[];
  readonly parts: readonly Part[];
  /** An encoded array, in one piece so that an object that two variables reach is still one object. */
  readonly data: Uint8Array | undefined;
  /** Those with `from` are what callbacks import as they run, listed for a backend that must send them ahead. */
  readonly modules: readonly ModuleRef[];
  readonly containers: readonly Container[];
  /** The data beside the served functions, if any of those is used. */
  readonly served?: ServedData;
}

/** The names that stand in for `import` and `import.meta` in shipped code. */
export const IMPORT = '$mport';
export const IMPORT_META = '$mport_meta';
