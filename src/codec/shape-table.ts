import type { ShapeWriter } from './shape-code.js';
import type { Shape, Shapes } from './shapes.js';

// The table is copied with every block, so objects used as dictionaries must not grow it without end.
const MAX_SHAPES = 256;
const MAX_WEIGHT = 64 * 1024;
const NAME_WEIGHT = 8;
const MAX_FIELDS = 1024;

export interface KnownShape {
  readonly index: number;
  readonly names: readonly string[];
  readonly prototype: object | null;
  uses: number;
  writer: ShapeWriter | undefined;
}

/** A trie of field names. Each node remembers the way last taken, which is nearly always the next one too. */
class Node {
  lastName: string | undefined = undefined;
  lastChild: Node | undefined = undefined;
  children: Map<string, Node> | undefined = undefined;
  /** Those whose names end here, one for each prototype. */
  readonly shapes: KnownShape[] = [];

  child(name: string): Node | undefined {
    if (name === this.lastName) return this.lastChild;
    const child = this.children?.get(name);
    if (child) {
      this.lastName = name;
      this.lastChild = child;
    }
    return child;
  }
}

/** The shapes that one encoder has seen. */
export class ShapeTable {
  shapes: Shapes = [];
  private readonly root = new Node();
  private weight = 0;

  /** Shapes with this object's field names. `for in` walks V8's cached names, where Object.keys would copy them. */
  candidates(object: object): KnownShape[] | undefined {
    let node: Node | undefined = this.root;
    for (const name in object) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 removes this form of the test inside for-in
      if (!Object.prototype.hasOwnProperty.call(object, name)) continue;
      node = node.child(name);
      if (node === undefined) return undefined;
    }
    return node.shapes;
  }

  /** Undefined if there is no room. */
  add(shape: Shape, prototype: object | null): KnownShape | undefined {
    const { names } = shape;
    if (this.shapes.length >= MAX_SHAPES || names.length > MAX_FIELDS) return undefined;
    const weight = names.reduce((sum, name) => sum + name.length + NAME_WEIGHT, this.weight);
    if (weight > MAX_WEIGHT) return undefined;
    this.weight = weight;
    let node = this.root;
    for (const name of names) {
      const child = node.child(name) ?? new Node();
      node.children ??= new Map();
      node.children.set(name, child);
      node = child;
    }
    const known = { index: this.shapes.length, names, prototype, uses: 0, writer: undefined };
    node.shapes.push(known);
    // A new array, because earlier ones have been handed out.
    this.shapes = [...this.shapes, shape];
    return known;
  }
}
