// Checks of what a dataset's methods take.

import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { ElementType } from '../executor/task.js';
import type { Callback } from '../executor/transform.js';
import { type Builtin, builtin } from '../lineage/builtin.js';
import { type NodeTraits, type PlanNode, transform } from '../lineage/node.js';
import { currentOrigin } from '../lineage/origin.js';
import type { Partitioner } from '../lineage/partitioners.js';
import { element } from '../operators/elements.js';
import { guarded } from '../operators/guarded.js';
import { BOOLEAN, callback, checkOptions, integer, OPTIONS, PARTITIONS, rule, SIGNAL, STRING } from './arguments.js';
import { CALL_RULES, callOptions } from './call-options.js';
import type { BatchOptions, Partitioning, PartitionOptions, RowOptions } from './dataset-options.js';

/** As much of a dataset as its operators need. */
interface Parent {
  readonly engine: Engine;
  readonly node: PlanNode;
}

export function eachRow(
  { engine, node }: Parent,
  type: ElementType,
  fn: Callback,
  given: RowOptions | undefined,
  traits?: NodeTraits,
): PlanNode {
  const options = checkOptions(given, CALL_RULES);
  const calls = callOptions(engine, options);
  if (calls) return guarded(node, type, callback(fn), calls, traits);
  return element(node, type, callback(fn), { ...traits, concurrency: options.concurrency });
}

export function eachBatch({ engine, node }: Parent, fn: Callback, given: BatchOptions | undefined): PlanNode {
  const rules = { size: integer(1), preservesPartitioning: BOOLEAN, ...CALL_RULES };
  const { size, preservesPartitioning, ...options } = checkOptions(given, rules);
  const { concurrency = 1 } = options;
  const calls = callOptions(engine, options) ?? (concurrency > 1 && { concurrency });
  const traits = { partitioner: preservesPartitioning ? node.partitioner : undefined };
  if (calls) return guarded(node, 'mapBatches', callback(fn), { ...calls, batchSize: size }, traits);
  return transform([node], builtin('mapBatches', callback(fn), size), traits);
}

export function wholePartitions(parent: PlanNode, fn: Builtin, options: PartitionOptions | undefined): PlanNode {
  const { preservesPartitioning } = checkOptions(options, { preservesPartitioning: BOOLEAN });
  return transform([parent], fn, { partitioner: preservesPartitioning ? parent.partitioner : undefined });
}

/** An array's `reduce` takes an initial value where a dataset's takes options. */
export function noInitialValue<T>(options: T): T {
  const isOption = (name: string): boolean => name === 'signal' || name === 'depth';
  const isOptions =
    OPTIONS.test(options) &&
    (Object.keys(options as object).length === 0 || Object.keys(options as object).some(isOption));
  if (options === undefined || isOptions || SIGNAL.test(options)) return options;
  const message = `${currentOrigin().name} takes no initial value. Use fold(zero, merge), or aggregate(zero, add, merge) if the total is not of the rows' type.`;
  throw new MillraceError('INVALID_ARGUMENT', message);
}

export const COMMAND = rule(
  "an array of the program and its arguments, such as ['grep', '-v', '^#']",
  (value) => Array.isArray(value) && value.every(STRING.test) && Boolean(value[0]),
);
export const VARIABLES = rule(
  'an object of strings',
  (value) => Object(value) === value && Object.values(value as object).every(STRING.test),
);

const MAX_COPIES = 1_000_000;
export const MAX_SAMPLE = 50_000_000;
export const SEED = rule('an integer', Number.isSafeInteger);
export const SAMPLING = { seed: SEED, withReplacement: BOOLEAN };
export const COPIES = rule(
  `a number from 0 to ${MAX_COPIES}`,
  (value) => typeof value === 'number' && value >= 0 && value <= MAX_COPIES,
);
export const FRACTIONS = rule('a Map or an object', (value) => Object(value) === value && !Array.isArray(value));
export const WEIGHTS = rule(
  'an array of finite numbers, none negative and not all 0',
  (value) => Array.isArray(value) && value.every((each) => Number.isFinite(each) && each >= 0) && value.some(Boolean),
);

export function anySeed(): number {
  return Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
}

export function givenPartitions(options: Partitioning | undefined): number | Partitioner | undefined {
  return checkOptions<{ partitions?: number | Partitioner }>(options, { partitions: PARTITIONS }).partitions;
}

const BUCKET_COUNT = integer(1, 1_000_000);
export const BUCKETS = rule(
  `${BUCKET_COUNT.expected}, or an array of at least two ascending edges`,
  (value) =>
    BUCKET_COUNT.test(value) ||
    (Array.isArray(value) &&
      value.length > 1 &&
      value.every((edge, index) => typeof edge === 'number' && (index === 0 || edge > value[index - 1]))),
);
export const ACCURACY = rule(
  'a number from 0.001 to 1',
  (value) => typeof value === 'number' && value >= 0.001 && value <= 1,
);
