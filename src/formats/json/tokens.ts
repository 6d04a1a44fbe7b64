import base64 from 'kernel:json-tokens';
import { type KernelMemory, loadKernel } from '../../codec/load-kernel.js';
import type { TextFile } from '../text/text-file.js';
import type { WindowCursor } from '../text/window-cursor.js';
import type { Selection } from './selection.js';

/*
 * What goes into kernels/json-tokens.ts is a plan, made of 32-bit words. A node has the number of its fields, or -1 for a
 * whole object; the node for an array's items; and 64 lists of fields. A field has the next in its list, the length of
 * its name, the offset of its token among the object's, its node, and then the name.
 *
 * What comes out are tokens of four words. The first is the kind, and the second the next item of the same array. The
 * last two are a number; a start and an end in the text; the first of an object's tokens; or an array's first item and
 * its length. Each row's token follows one with the next row's address, and the address after the row in the input. The
 * first of those also says where the text ends, which is a copy of only the strings that are needed.
 */

export const ABSENT = 0;
export const INTEGER = 1;
export const DOUBLE = 2;
export const STRING = 3;
export const NULL = 4;
export const TRUE = 5;
export const FALSE = 6;
export const OBJECT = 7;
export const ARRAY = 8;
/** A number that is too long to be read exactly by the kernel. */
export const NUMERAL = 9;
/** A string with escapes. */
export const ESCAPED = 10;
/** A whole object or a long integer. */
export const SOURCE = 11;

const PAGES = 54;
const NODE_BYTES = 8 + 64 * 4;

interface Kernel
  extends KernelMemory,
    Readonly<Record<'PLAN' | 'PLAN_BYTES' | 'INPUT' | 'INPUT_BYTES' | 'TEXT' | 'OUTPUT', number>> {
  listOf(name: number, length: number): number;
  endInput(length: number): void;
  isUtf8(length: number): number;
  tokenise(start: number, root: number, oneLine: number, commas: number): number;
}

/** All of a thread's scanners share it. Null where it cannot run. */
let kernel: Kernel | null | undefined;
/** Whose plan, input and tokens are in its memory. */
let resident: Tokens | undefined;

/** Some rows of a window, checked and taken apart by the kernel. */
export class Tokens {
  readonly words: Int32Array;
  /** The addresses of the next row's tokens, and of the end of the last row's. */
  next = 0;
  end = 0;
  /** What their starts and ends refer to. */
  text = '';
  /** The offsets in the window of what the kernel has as its input. */
  #from = 0;
  #to = 0;

  private constructor(
    private readonly kernel: Kernel,
    private readonly plan: Uint8Array,
    private readonly framing: string,
  ) {
    this.words = kernel.words;
  }

  /** Undefined where the kernel cannot run, or has no room for the names. */
  static for(selection: Selection | undefined, framing: string): Tokens | undefined {
    if (kernel === undefined) kernel = loadKernel<Kernel>(base64, PAGES);
    if (!kernel) return undefined;
    resident = undefined;
    const plan = writePlan(kernel, selection);
    return plan && new Tokens(kernel, plan, framing);
  }

  /** Takes a window that has just moved. True if it is known to be valid UTF-8. */
  load(window: Uint8Array): boolean {
    this.#moveIn();
    this.#copy(window, 0, window.length);
    return this.#to === window.length && this.kernel.isUtf8(window.length) !== 0;
  }

  /** Sees to it that there are tokens for the rows from the cursor on. False if the first is not for the kernel. */
  enter({ bytes, length, at }: WindowCursor, file: Pick<TextFile, 'decode'>): boolean {
    const { bytes: memory, words, PLAN, INPUT, INPUT_BYTES, TEXT, OUTPUT, tokenise } = this.kernel;
    this.#moveIn();
    if (this.next < this.end) return true;
    if (this.#to < Math.min(length, at + INPUT_BYTES / 2)) this.#copy(bytes, at, length);
    const { plan, framing } = this;
    this.next = OUTPUT;
    this.end = tokenise(
      INPUT + at - this.#from,
      plan.length > 0 ? PLAN : 0,
      +(framing === 'lines'),
      +(framing === 'array'),
    );
    if (this.next === this.end) return false;
    this.text = file.decode(memory.subarray(TEXT, words[(OUTPUT >> 2) + 2]));
    return true;
  }

  /** Moves on, and moves the cursor, past the row whose tokens are at `row`. */
  leave(cursor: WindowCursor, row: number): void {
    this.next = this.words[row >> 2];
    cursor.at = this.words[(row >> 2) + 1] - this.kernel.INPUT + this.#from;
  }

  #moveIn(): void {
    if (resident === this) return;
    resident = this;
    this.kernel.bytes.set(this.plan, this.kernel.PLAN);
    this.next = this.end = this.#to = 0;
  }

  #copy(window: Uint8Array | Int8Array, from: number, length: number): void {
    const { bytes, INPUT, INPUT_BYTES, endInput } = this.kernel;
    this.next = this.end = 0;
    this.#from = from;
    this.#to = Math.min(length, from + INPUT_BYTES);
    bytes.set(window.subarray(from, this.#to), INPUT);
    endInput(this.#to - from);
  }
}

/** Writes it in the kernel's memory, and gives a copy. Undefined if it does not fit. */
function writePlan({ bytes, words, listOf, PLAN, PLAN_BYTES }: Kernel, root: Selection | undefined) {
  const nodes = new Map<Selection, number>();
  let top = PLAN;
  const allocate = (size: number): number => {
    const address = top;
    top += (size + 3) & ~3;
    if (top > PLAN + PLAN_BYTES) throw new RangeError('The plan is too large.');
    bytes.fill(0, address, top);
    return address;
  };
  const write = (selection: Selection | undefined): number => {
    if (!selection) return 0;
    if (nodes.has(selection)) return nodes.get(selection) as number;
    const node = allocate(NODE_BYTES);
    nodes.set(selection, node);
    words.set([selection.fields?.length ?? -1, write(selection.items)], node >> 2);
    for (const [index, [text, inner]] of (selection.fields ?? []).entries()) {
      const name = new TextEncoder().encode(text);
      const field = allocate(16 + name.length);
      bytes.set(name, field + 16);
      const list = (node >> 2) + 2 + listOf(field + 16, name.length);
      words.set([words[list], name.length, index * 16, write(inner)], field >> 2);
      words[list] = field;
    }
    return node;
  };
  try {
    write(root);
  } catch {
    return undefined;
  }
  return bytes.slice(PLAN, top);
}
