import { ConvertedTypes, ParquetTypes } from 'hyparquet/src/constants.js';
import { decodeUtf8 } from '../../io/utf8.js';
import type { TimeDigits } from '../../schema/logical-values.js';
import type { dateForm } from '../../schema/need.js';
import type { Field, LeafType, Type } from '../../schema/stored-type.js';
import { storedLeaf } from './stored-types.js';
import type { Thrift } from './thrift-cursor.js';

/** What the stored values of a leaf mean. */
export type Meaning =
  | { readonly kind: 'plain' | 'string' | 'unsigned' | 'date' | 'uuid' | 'float16' }
  | { readonly kind: 'decimal'; readonly scale: number }
  | { readonly kind: 'timestamp'; readonly digits: TimeDigits };

/** `defined` is the definition level from which a node is not null. */
export interface Leaf {
  readonly kind: 'leaf';
  readonly defined: number;
  readonly repeated: number;
  /** Its place among the file's leaves, or `ABSENT`. */
  readonly index: number;
  readonly path: string;
  readonly type: (typeof ParquetTypes)[number];
  readonly width: number | undefined;
  readonly stored: LeafType;
  readonly meaning: Meaning;
  /** Set where a job can do without a real `Date`. */
  readonly dates?: ReturnType<typeof dateForm>;
}

export type SchemaNode =
  | Leaf
  | { readonly kind: 'struct'; readonly defined: number; readonly fields: readonly Column[] }
  /** A list has items from level `defined + 1`. Those of a map are structs of a key and a value. */
  | { readonly kind: 'list' | 'map'; readonly defined: number; readonly repeated: number; readonly item: SchemaNode };

export interface Column {
  readonly name: string;
  readonly node: SchemaNode;
}

interface Element {
  readonly raw: Thrift;
  readonly name: string;
  readonly children: Element[];
  readonly index: number;
}

/** The index of a leaf that stands for a column which only other files have. */
export const ABSENT = -1;
/** Most tools refuse a file with no columns, so one of no rows and no known fields gets this one. */
export const NO_COLUMNS = '__no_columns__';

const OPTIONAL = 1;
const REPEATED = 2;

function meaningOf(stored: LeafType): Meaning {
  const { kind, exact } = stored;
  if (exact === 'uuid' || exact === 'float16') return { kind: exact };
  if (exact?.startsWith('uint')) return { kind: 'unsigned' };
  if (exact === 'int96' || kind === 'timestamp-nanos') return { kind: 'timestamp', digits: 9 };
  if (kind === 'date' || kind === 'timestamp-micros') return { kind: 'timestamp', digits: kind === 'date' ? 3 : 6 };
  if (stored.kind === 'decimal') return { kind: 'decimal', scale: stored.scale };
  return { kind: kind === 'day' ? 'date' : kind === 'string' && exact !== 'null' ? 'string' : 'plain' };
}

function fieldsOf(element: Element, prefix: string, defined: number, repeated: number): Column[] {
  return element.children.map((child) => ({
    name: child.name,
    node: fieldNode(child, prefix + child.name, defined, repeated),
  }));
}

/** The node for an element, given the levels of its parent. */
function fieldNode(element: Element, path: string, defined: number, repeated: number): SchemaNode {
  const repetition = element.raw.field_3;
  if (repetition !== REPEATED) return valueNode(element, path, defined + (repetition === OPTIONAL ? 1 : 0), repeated);
  return { kind: 'list', defined, repeated: repeated + 1, item: valueNode(element, path, defined + 1, repeated + 1) };
}

/** The node for one occurrence of an element. It follows the format's rules for the older spellings of a list. */
function valueNode(element: Element, path: string, defined: number, repeated: number): SchemaNode {
  const { raw, children, index } = element;
  if (children.length === 0) {
    const type = ParquetTypes[raw.field_1];
    if (!type) throw new Error(`column "${path}" has no type`);
    const stored = storedLeaf(raw);
    return {
      kind: 'leaf',
      defined,
      repeated,
      index,
      path,
      type,
      width: raw.field_2,
      stored,
      meaning: meaningOf(stored),
    };
  }
  const converted = ConvertedTypes[raw.field_6];
  const isMap = raw.field_10?.field_2 || converted === 'MAP' || converted === 'MAP_KEY_VALUE';
  const isList = raw.field_10?.field_3 || converted === 'LIST';
  const [inner] = children;
  if (!(isMap || isList) || children.length > 1 || inner.raw.field_3 !== REPEATED) {
    return { kind: 'struct', defined, fields: fieldsOf(element, `${path}.`, defined, repeated) };
  }
  if (isMap && inner.children.length === 2) {
    const fields = fieldsOf(inner, `${path}.`, defined + 1, repeated + 1);
    return { kind: 'map', defined, repeated: repeated + 1, item: { kind: 'struct', defined: defined + 1, fields } };
  }
  const wrapsItem =
    inner.children.length === 1 &&
    inner.children[0].raw.field_3 !== REPEATED &&
    inner.name !== 'array' &&
    inner.name !== `${element.name}_tuple`;
  const item = wrapsItem
    ? fieldNode(inner.children[0], path, defined + 1, repeated + 1)
    : valueNode(inner, path, defined + 1, repeated + 1);
  return { kind: 'list', defined, repeated: repeated + 1, item };
}

/** The top-level columns, from the footer's depth-first list of elements. */
export function readSchema(elements: readonly Thrift[]): Column[] {
  let next = 0;
  let leaves = 0;
  const element = (): Element => {
    const raw = elements[next++];
    if (!raw) throw new Error('its schema is incomplete');
    const children: Element[] = [];
    for (let i = 0; i < (raw.field_5 ?? 0); i++) children.push(element());
    return { raw, name: decodeUtf8(raw.field_4), children, index: children.length === 0 ? leaves++ : -1 };
  };
  return fieldsOf(element(), '', 0, 0);
}

/** `parent` is the definition level of what the node is in. */
function typeOf(node: SchemaNode, parent: number): Type {
  const traits = node.defined === parent ? ({ required: true } as const) : {};
  if (node.kind === 'leaf') return { ...node.stored, ...traits };
  if (node.kind === 'struct') return { kind: 'struct', fields: storedFields(node.fields, node.defined), ...traits };
  const item = typeOf(node.item, node.defined + 1);
  if (node.kind === 'list' || item.kind !== 'struct') return { kind: 'list', item, ...traits };
  return { kind: 'map', key: item.fields[0].type, value: item.fields[1].type, ...traits };
}

export function storedFields(columns: readonly Column[], defined = 0): Field[] {
  return columns.map(({ name, node }) => ({ name, type: typeOf(node, defined) }));
}

export function leavesOf(node: SchemaNode): Leaf[] {
  if (node.kind === 'leaf') return [node];
  return node.kind === 'struct' ? node.fields.flatMap((field) => leavesOf(field.node)) : leavesOf(node.item);
}
