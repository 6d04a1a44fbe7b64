import type { Function as FunctionNode } from 'estree';
import type { Located } from '../functions/syntax.js';
import type { Code, Known } from './code.js';

/** Stands for every field, item or entry, where the key is not known. */
export const ANY_KEY = '*';
/** A path of this many keys also stands for all that is below it. */
const MAX_PATH = 5;

export type Places = ReadonlySet<Place>;

/** Where the objects of a place come from. */
export type Source =
  /** A row that the callback is given, and the accumulator that a reducer is. */
  | { readonly kind: 'row' | 'total' }
  | { readonly kind: 'captured'; readonly name: string; readonly known: Known }
  /** A literal or a built-in's result. A `lazy` one is what a generator gives. */
  | { readonly kind: 'made'; readonly node?: Located; readonly lazy?: boolean }
  /** The result of a call that cannot be followed. It may be, or hold, any part of what was given to that call. */
  | { readonly kind: 'unknown'; readonly given: Set<Place> }
  | { readonly kind: 'function'; readonly code: Code; readonly node: Located<FunctionNode> };

/** All the objects that one expression makes, or that are at one path below a row or a captured variable. */
export class Place {
  /** What the code puts in it, by key. */
  readonly stored = new Map<string, Set<Place>>();
  private readonly children = new Map<string, Place>();

  constructor(
    readonly source: Source,
    readonly path: readonly string[] = [],
  ) {}

  get isDeep(): boolean {
    return this.path.length === MAX_PATH;
  }

  /** What reading `key` may give. */
  at(key: string): Place[] {
    const stored = [...this.stored].flatMap(([name, places]) => (sameKey(name, key) ? [...places] : []));
    const { kind } = this.source;
    if (kind === 'made' || kind === 'function') return stored;
    if (kind === 'unknown' || this.isDeep) return [this, ...stored];
    if (!this.children.has(key)) this.children.set(key, new Place(this.source, [...this.path, key]));
    return [this.children.get(key) as Place, ...stored];
  }

  /** Whether `other` may be this, or a part of it that came with it. */
  holds(other: Place): boolean {
    return (
      this.source === other.source &&
      this.path.length <= other.path.length &&
      this.path.every((key, index) => sameKey(key, other.path[index]))
    );
  }
}

function sameKey(a: string, b: string): boolean {
  return a === b || a === ANY_KEY || b === ANY_KEY;
}

export function membersOf(places: Iterable<Place>, key = ANY_KEY): Set<Place> {
  return new Set([...places].flatMap((place) => place.at(key)));
}

/** These places, and all that the code has put in them. */
export function reachedFrom(places: Iterable<Place>): Set<Place> {
  const reached = new Set(places);
  for (const { stored, source } of reached) {
    for (const inner of [...stored.values(), source.kind === 'unknown' ? source.given : []]) {
      for (const place of inner) reached.add(place);
    }
  }
  return reached;
}
