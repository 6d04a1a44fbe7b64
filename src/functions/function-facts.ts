import { type Analysis, analyse } from './analyse.js';
import { addedKeys, isNative, ownerOf, sourceOf } from './members.js';
import type { Inspection, ScopeReader } from './scope-reader.js';

/** What decides how a function travels. */
export interface FunctionFacts {
  /** Its properties that evaluating its source does not make. */
  readonly keys: readonly (string | symbol)[];
  /** Its `prototype`. */
  readonly own: object;
  readonly isConstructor: boolean;
  readonly hasMethods: boolean;
  /** Undefined for a native, bound or unparsable one. */
  readonly analysis: Analysis | undefined;
  /** It is all in its text and its outer variables. */
  readonly isBare: boolean;
  readonly needsNothing: boolean;
  readonly inspection: Inspection | undefined;
}

const CONSTANTS = new Set(['undefined', 'NaN', 'Infinity']);

export function factsOf(fn: object, reader: ScopeReader | undefined): FunctionFacts {
  const keys = addedKeys(fn, fn);
  const own = Object.getOwnPropertyDescriptor(fn, 'prototype')?.value;
  const isConstructor = own !== undefined && !/^(async\s*)?(function\s*)?\*/.test(sourceOf(fn));
  const hasMethods = isConstructor && (ownerOf(own) !== fn || Reflect.ownKeys(own).length > 1);
  // The bundler plugin's marks are no part of what travels.
  const marked = reader?.partOf && reader.inspect(fn);
  const analysis = isNative(fn) ? undefined : tryAnalyse(marked?.source ?? sourceOf(fn));
  const needsNothing = analysis !== undefined && [...analysis.free.keys()].every((name) => CONSTANTS.has(name));
  const isBare = analysis !== undefined && !analysis.isClass && !hasMethods && keys.length === 0;
  // Most callbacks are all in their text, and those are shipped without starting the inspector.
  const inspection = marked ?? (isBare && needsNothing ? undefined : reader?.inspect(fn));
  return { keys, own, isConstructor, hasMethods, analysis, isBare, needsNothing, inspection };
}

function tryAnalyse(source: string): Analysis | undefined {
  try {
    return analyse(source);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
