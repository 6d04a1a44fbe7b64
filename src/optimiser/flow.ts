// The contract between object-flow.ts, which follows statements, and call-flow.ts, which knows what calls do.

import type { Node } from 'estree';
import type { Located } from '../functions/syntax.js';
import type { Code } from './code.js';
import type { Place, Places, Source } from './place.js';

/** An expression that changes objects. */
export interface Change {
  readonly code: Code;
  readonly node: Located;
  /** The expression for what it changes, and the places that this may stand for. */
  readonly owner: Node;
  readonly targets: Places;
  /**
   * `put` sets a member, `count` makes one from what it was, `add` is a Set's, `grow` lengthens or shortens an array,
   * `clear` empties or overwrites, and `order` sorts. An `unknown` call may do anything, at any depth, or nothing.
   */
  readonly how: 'put' | 'count' | 'add' | 'grow' | 'clear' | 'order' | 'unknown';
  /** For an unknown call: its name, or that its result is dropped, says that it is made for what it changes. */
  readonly likely?: boolean;
  /** For a member: its key, the expression for that, and what is put there. */
  readonly key?: string;
  readonly index?: Node;
  readonly value?: Node;
}

export interface Flow {
  valueOf(code: Code, node: Node): Places;
  /** The one place for what a node makes. */
  made(code: Code, node: Node, source?: Source): Place;
  add(target: Set<Place>, places: Iterable<Place>): void;
  store(owners: Iterable<Place>, key: string, places: Iterable<Place>): void;
  /** Calls those that are functions, and gives their results. */
  call(callees: Iterable<Place>, args: readonly Places[]): Places;
  /** Calls a method of captured objects, and gives its results. Undefined unless it can be read for them all. */
  callMethod(call: Node, owners: Places, name: string, args: readonly Places[]): Places | undefined;
  change(change: Change): void;
}
