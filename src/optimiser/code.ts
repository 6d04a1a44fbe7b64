// Callbacks as the workers will run them: their text, and what each outer name stands for there.

import type { Node } from 'estree';
import type { BundleContents } from '../executor/worker-service.js';
import { sourceOf } from '../functions/members.js';
import type { FunctionPart, Members, PackedValues, Property, Ref } from '../functions/packed-values.js';
import { staticKey } from '../functions/syntax.js';
import { type FunctionText, methodIn, textOf } from './function-text.js';

/** A shipped value, as far as it is certain. */
export type Known =
  | { readonly kind: 'literal'; readonly value: unknown }
  | { readonly kind: 'function'; readonly code: Code }
  /** Such as `Math.round`. */
  | { readonly kind: 'global'; readonly path: string }
  /** An object of which only named members were shipped, such as a module. */
  | { readonly kind: 'members'; member(name: string): Known }
  /** It holds no function, but callbacks may change it. */
  | { readonly kind: 'data' }
  | {
      readonly kind: 'unknown';
      /** What a field or method is as the job starts. That is not certain, but good enough to decide on a copy or a warning. */
      holds?(name: string): Known;
      /** It could not be read at all, so it may well be a function of the user's own. */
      readonly isHidden?: boolean;
    };

export const UNKNOWN: Known = { kind: 'unknown' };

/** One function, with the values that it captured. */
export class Code {
  constructor(
    readonly text: FunctionText,
    private readonly variable: (name: string) => Known,
  ) {}

  /** For an outer name, or a chain of members of one. Undefined for any other expression. */
  outer(node: Node): Known | undefined {
    if (node.type === 'Identifier') return this.text.outer.has(node) ? this.variable(node.name) : undefined;
    // Compilers call an import as `(0, module.name)`.
    if (node.type === 'SequenceExpression' && node.expressions.length === 2 && node.expressions[0].type === 'Literal') {
      return this.outer(node.expressions[1]);
    }
    const name = staticKey(node);
    const owner = node.type === 'MemberExpression' && name !== undefined ? this.outer(node.object) : undefined;
    if (!owner || owner.kind === 'data') return owner;
    if (owner.kind === 'global') return { kind: 'global', path: `${owner.path}.${name}` };
    if (owner.kind === 'literal') return { kind: 'data' };
    return owner.kind === 'members' ? owner.member(name as string) : UNKNOWN;
  }

  /** The value of an expression that is the same for every row. */
  constant(node: Node): { readonly value: unknown } | undefined {
    if (node.type === 'Literal') return 'regex' in node ? undefined : { value: node.value };
    if (node.type === 'TemplateLiteral')
      return node.quasis.length === 1 ? { value: node.quasis[0].value.cooked } : undefined;
    if (node.type === 'UnaryExpression') {
      const operand = this.constant(node.argument);
      if (operand && node.operator === 'void') return { value: undefined };
      if (operand && node.operator === '!') return { value: !operand.value };
      return node.operator === '-' && typeof operand?.value === 'number' ? { value: -operand.value } : undefined;
    }
    if (node.type === 'BinaryExpression' && Object.hasOwn(ARITHMETIC, node.operator)) {
      const right = this.constant(node.right)?.value;
      const left = typeof right === 'number' ? this.constant(node.left)?.value : undefined;
      return typeof left === 'number' ? { value: ARITHMETIC[node.operator](left, right as number) } : undefined;
    }
    const known = this.outer(node);
    return known?.kind === 'literal' ? known : undefined;
  }

  /** The name of a member or property, unless it is computed from what varies. */
  key(key: Node, computed: boolean): string | undefined {
    if (!computed && key.type !== 'Literal') return key.type === 'Identifier' ? key.name : undefined;
    const value = this.constant(key)?.value;
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  }
}

const ARITHMETIC: Readonly<Record<string, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};

const readers = new WeakMap<PackedValues, PackedReader>();
const inline = new WeakMap<object, Known>();

/** The value at `index` in a bundle. */
export function knownIn(contents: BundleContents, index: number): Known {
  if ('values' in contents) return unshipped(contents.values[index]);
  const reader = readers.get(contents.packed) ?? new PackedReader(contents.packed);
  readers.set(contents.packed, reader);
  return reader.known(contents.packed.roots[index]);
}

/** On the calling thread a closure runs as it is, and its variables may change at any time. */
function unshipped(value: unknown): Known {
  if (typeof value !== 'function') return UNKNOWN;
  const known =
    inline.get(value) ?? asFunction(sourceOf(value), (name) => (name === 'undefined' ? globalNamed(name) : UNKNOWN));
  inline.set(value, known);
  return known;
}

export function asFunction(source: string, variable: (name: string) => Known): Known {
  const text = textOf(source);
  return text ? { kind: 'function', code: new Code(text, variable) } : UNKNOWN;
}

export function globalNamed(path: string): Known {
  return path === 'undefined' ? { kind: 'literal', value: undefined } : { kind: 'global', path };
}

class PackedReader {
  private readonly found = new Map<Ref, Known>();
  private readonly methods = new Map<string, Known | undefined>();

  constructor(private readonly packed: PackedValues) {}

  known(ref: Ref): Known {
    if (!this.found.has(ref)) this.found.set(ref, this.read(ref));
    return this.found.get(ref) as Known;
  }

  private read(ref: Ref): Known {
    const part = this.packed.parts[ref];
    if (part.kind === 'literal') return part;
    if (part.kind === 'global') return globalNamed(part.path.join('.'));
    if (part.kind === 'function' && !part.packaged) return asFunction(part.code, (name) => this.variable(part, name));
    if (part.kind === 'data' || part.kind === 'constructed') return { kind: 'data' };
    if (part.kind === 'handle')
      return (part.token as { type: string }).type === 'broadcast' ? { kind: 'data' } : UNKNOWN;
    // An object that travels whole has a prototype, and may be handed to code that changes it.
    if (part.kind !== 'object' || part.base !== 'Object') return UNKNOWN;
    if (part.prototype !== undefined) return { kind: 'unknown', holds: (name) => this.inherited(ref, name) };
    const member = (name: string): Known => {
      const value = this.property(part, name)?.value;
      return value === undefined || this.mayWrite(name) ? UNKNOWN : this.known(value);
    };
    return { kind: 'members', member };
  }

  private property({ properties }: Members, name: string): Property | undefined {
    return properties.find(({ key }) => Reflect.get(this.packed.parts[key], 'value') === name);
  }

  private inherited(ref: Ref | undefined, name: string): Known {
    const part = this.packed.parts[ref as Ref];
    if (part?.kind !== 'object' && part?.kind !== 'prototype') return UNKNOWN;
    const own = this.property(part, name);
    if (own) return own.value === undefined ? UNKNOWN : this.known(own.value);
    return (part.kind === 'prototype' && this.method(part.of, name)) || this.inherited(part.prototype, name);
  }

  /** A class travels as one text, with its methods in it. */
  private method(type: Ref | undefined, name: string): Known | undefined {
    const part = this.packed.parts[type as Ref];
    if (part?.kind !== 'function' || part.packaged || !part.code.startsWith('(class')) return undefined;
    const key = `${type} ${name}`;
    if (!this.methods.has(key)) {
      const { source, base } = methodIn(part.code, name);
      const inherit = () => this.method(part.variables.find((each) => each.name === base)?.value, name);
      this.methods.set(key, source ? asFunction(source, (variable) => this.variable(part, variable)) : inherit());
    }
    return this.methods.get(key);
  }

  /** A variable that is assigned to has become a member of an object, which is unknown. Any other keeps its value. */
  private variable({ variables }: FunctionPart, name: string): Known {
    const variable = variables.find((each) => each.name === name);
    return variable ? this.known(variable.value) : globalNamed(name);
  }

  private mayWrite(member: string): boolean {
    const writes = (code: string) => code.includes(member) && (textOf(code)?.written.has(member) ?? true);
    return this.packed.parts.some((part) => part.kind === 'function' && writes(part.code));
  }
}
