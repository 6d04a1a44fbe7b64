// Carries the schemas of rows from the sources forwards.

import type { Move } from '../event-time/moves.js';
import type { Builtins } from '../executor/builtins/index.js';
import type { ElementType } from '../executor/task.js';
import { Builtin } from '../lineage/builtin.js';
import type { PlanNode } from '../lineage/node.js';
import { commonSchema, listOf, nullable, type RowSchema, recordOf, schemaAt, tupleOf } from '../schema/row-schema.js';
import type { Knowing } from './builtin-needs.js';
import type { Known } from './code.js';
import { isHarmless } from './effects.js';
import { knowing, type LineageView } from './lineage-view.js';
import { changedBy, resultSchema, untyped } from './result-schema.js';

/** `hopeful` is for the trace of stored types, which says what is likely. See `resultSchema`. */
export type Reading = Knowing & { readonly hopeful?: boolean };

/** `given` are the schemas of a callback's arguments, or of the rows of a transform's parents. */
type Rule = (given: readonly RowSchema[], args: readonly unknown[], know: Reading) => RowSchema;

/** Pairs of pairs of pairs would otherwise double in size with each round of an iterative job. */
const MAX_DEPTH = 8;

const key = (pair: RowSchema): RowSchema => schemaAt(pair, 0);
const value = (pair: RowSchema): RowSchema => schemaAt(pair, 1);

const same: Rule = (given) => commonSchema(given);
const paired: Rule = (given) => tupleOf(...given);
/** A side that may have no match is undefined then, which no schema describes. */
const joined: Rule = (sides, outer, { hopeful }) => {
  const unmatched = (side: RowSchema) => (hopeful ? nullable(value(side)) : 'unknown');
  return tupleOf(
    commonSchema(sides.map(key)),
    tupleOf(...sides.map((side, index) => (outer[1 - index] ? unmatched(side) : value(side)))),
  );
};
/** For a callback that is given many rows at once. */
const opaque: Rule = ([row], [fn], know) => (know.hopeful ? guessed('unknown', row, know(fn)) : 'unknown');

/** A move that is not here gives its rows as they are. */
const MOVES: { readonly [Name in Move]?: (row: RowSchema) => RowSchema } = {
  take: value,
  read: value,
  give: (row) => tupleOf('number', row),
  key: (row) =>
    recordOf(row) ? tupleOf('unknown', row) : typeof row === 'object' && row.kind === 'tuple' ? row : 'unknown',
  unkey: () => 'unknown',
  intoJoin: (pair) => tupleOf(key(pair), tupleOf('number', value(pair))),
  fromLeft: (pair) => tupleOf(key(pair), tupleOf(value(key(value(pair))), value(value(pair)))),
  fromRight: (pair) => tupleOf(key(pair), tupleOf(key(value(pair)), value(value(value(pair))))),
};

/** Nothing is known of what a builtin gives that is not here. */
const RULES: { readonly [Name in keyof Builtins]?: Rule } = {
  identity: same,
  keyOfPair: ([pair]) => key(pair),
  valueOfPair: ([pair]) => value(pair),
  elementAt: ([row], [index]) => schemaAt(row, index as number),
  keyBy: ([row], [fn], know) =>
    know.hopeful || isHarmless(know(fn)) ? tupleOf(given(fn, [row], know), row) : 'unknown',
  pairWith: ([row]) => tupleOf(row, 'unknown'),

  guarded: ([row], [type, fn], know) =>
    type === 'mapBatches'
      ? opaque([row], [fn], know)
      : elementSchema(`${type}`.replace('flatM', 'm') as ElementType, fn, row, know),
  range: () => 'number',
  concurrently: ([row], [type, fn], know) =>
    know.hopeful ? elementSchema((type as string).replace('flatM', 'm') as ElementType, fn, row, know) : 'unknown',
  mapPartitions: opaque,
  mapBatches: opaque,
  moveTimes: ([row], [move]) => MOVES[move as Move]?.(row) ?? row,
  concat: same,
  limit: same,
  sampleRange: same,
  sampleWithReplacement: same,
  sampleByKey: same,
  sort: same,
  glom: ([row]) => listOf(row),
  numberRows: ([row]) => tupleOf(row, 'number'),
  zip: paired,
  cartesian: paired,
  combine: ([pair], [aggregator], know) => tupleOf(key(pair), combined(aggregator as Builtin, value(pair), know)),
  cogroup: (sides) => tupleOf(commonSchema(sides.map(key)), tupleOf(...sides.map((side) => listOf(value(side))))),
  hashJoin: joined,
  mergeJoin: joined,
  withKey: same,
  onBothSides: same,
  mayMatch: ([pair]) => pair,
  broadcastJoin: ([streamed, small], args, know) =>
    joined(args[2] === 0 ? [small, streamed] : [streamed, small], args, know),
};

/** It outlasts the job, since a later one has no callbacks from above the shuffles and caches that it reuses. */
const schemas = new WeakMap<PlanNode, RowSchema>();

/** That of whole rows, as the last job to plan the node found it. */
export function schemaOf(node: PlanNode): RowSchema {
  return schemas.get(node) ?? 'unknown';
}

/** `nodes` has parents first. */
export function traceSchemas(nodes: readonly PlanNode[], lineage: LineageView): void {
  for (const node of nodes) {
    if (lineage.stands(node) || node.operator.kind === 'checkpointed') continue;
    schemas.set(node, schemaFrom(node, lineage.inputsOf(node).map(schemaOf), lineage, knowing(lineage)));
  }
}

/** That of a node's rows, given those of its inputs. */
export function schemaFrom(
  node: PlanNode,
  inputs: readonly RowSchema[],
  lineage: LineageView,
  know: Reading,
): RowSchema {
  const schema = unbounded(node, inputs, lineage, know);
  return isShallow(schema, 0) ? schema : 'unknown';
}

function unbounded(node: PlanNode, inputs: readonly RowSchema[], lineage: LineageView, know: Reading): RowSchema {
  const { operator } = node;
  if (node.records && operator.kind === 'transform') {
    const fields = node.fields?.();
    return { kind: 'record', fields: fields ?? new Map(), open: !fields, fileBytes: node.bytes };
  }
  if (lineage.isUnresolved(node)) return 'unknown';
  if (operator.kind === 'element') return elementSchema(operator.type, operator.fn, inputs[0], know);
  // A shuffle that combines is read only by `combine`, which goes by the values that went in.
  return operator.kind === 'transform' ? given(operator.fn, inputs, know) : inputs[0];
}

function given(fn: unknown, args: readonly RowSchema[], know: Reading): RowSchema {
  if (fn instanceof Builtin) return RULES[fn.name]?.(args, fn.args, know) ?? 'unknown';
  return resultSchema(know(fn), args, know.hopeful);
}

function elementSchema(type: ElementType, fn: unknown, row: RowSchema, know: Reading): RowSchema {
  if (type === 'filter' && know.hopeful) return changedBy(know(fn), row);
  if (type === 'filter') return fn instanceof Builtin || isHarmless(know(fn)) ? row : 'unknown';
  const onValues = type.endsWith('Values');
  const argument = onValues ? value(row) : row;
  const result = given(fn, [argument], know);
  let made = type.startsWith('flat') ? schemaAt(result) : result;
  if (know.hopeful && !(fn instanceof Builtin)) made = guessed(made, argument, know(fn));
  return onValues ? tupleOf(key(row), made) : made;
}

/** Where a callback cannot be followed, the fields that it does not set are likely to be those of its argument. */
function guessed(made: RowSchema, argument: RowSchema, fn: Known): RowSchema {
  const [known, source] = [recordOf(made), recordOf(argument)];
  if (!source || !(made === 'unknown' || known?.open)) return made;
  const set = new Set<string | undefined>();
  if (fn.kind === 'function') {
    for (const node of fn.code.text.nodes) {
      if (node.type === 'Property' && node.parent?.type === 'ObjectExpression')
        set.add(fn.code.key(node.key, node.computed));
    }
  }
  const { fields } = recordOf(changedBy(fn, untyped(source, set))) ?? source;
  return {
    kind: 'record',
    fields: new Map([...(known?.fields ?? []), ...fields, ...(known?.fields ?? [])]),
    open: true,
  };
}

/** Known where the merges keep the schema of a key's first accumulator. */
function combined({ name, args: [create, add, merge] }: Builtin, values: RowSchema, know: Reading): RowSchema {
  if (name !== 'aggregator') return 'unknown';
  const first = create === undefined ? values : given(create, [values], know);
  const merged = (schema: RowSchema) =>
    commonSchema([schema, given(add, [schema, values], know), given(merge, [schema, schema], know)]);
  const once = merged(first);
  return JSON.stringify(merged(once), spelled) === JSON.stringify(once, spelled) ? once : 'unknown';
}

function spelled(name: string, part: unknown): unknown {
  return part instanceof Map ? [...part] : name === 'fileBytes' ? undefined : part;
}

function isShallow(schema: RowSchema, depth: number): boolean {
  if (typeof schema === 'string') return true;
  const inner =
    schema.kind === 'record' ? [...schema.fields.values()] : schema.kind === 'list' ? [schema.item] : schema.items;
  return depth < MAX_DEPTH && inner.every((each) => isShallow(each, depth + 1));
}
