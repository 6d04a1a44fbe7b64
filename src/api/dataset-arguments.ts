// Checks of what a dataset's methods take.

import type { ElementType } from '../executor/task.js';
import type { Callback } from '../executor/transform.js';
import type { Builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import type { Partitioner } from '../lineage/partitioners.js';
import { element } from '../operators/elements.js';
import { BOOLEAN, callback, checkOptions, integer, PARTITIONS, rule, STRING } from './arguments.js';
import type { ConcurrencyOptions, Partitioning, PartitionOptions } from './dataset-options.js';

export function rowByRow(
  parent: PlanNode,
  type: ElementType,
  fn: Callback,
  options: ConcurrencyOptions | undefined,
): PlanNode {
  return element(parent, type, callback(fn), checkOptions(options, { concurrency: integer(1) }));
}

export function wholePartitions(parent: PlanNode, fn: Builtin, options: PartitionOptions | undefined): PlanNode {
  const { preservesPartitioning } = checkOptions(options, { preservesPartitioning: BOOLEAN });
  return transform([parent], fn, { partitioner: preservesPartitioning ? parent.partitioner : undefined });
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
