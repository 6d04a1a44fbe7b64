// Checks the arguments of `window`, `mapWithState` and `distinctBy`. A checkpoint stores the identities as they are worded.

import { keyOf, specsOf } from '../../api/agg.js';
import { callback, check, FUNCTION } from '../../api/arguments.js';
import { MillraceError } from '../../errors.js';
import { type Builtin, builtin } from '../../lineage/builtin.js';
import { currentOrigin } from '../../lineage/origin.js';
import type { Spec, Summary } from '../../summaries/spec.js';
import { ShardedStep, type StepDefinition } from './sharded-step.js';
import type { StatefulStep } from './step.js';
import { checkWindows, type Windows } from './windows.js';

interface Lateness {
  /** Whether late rows are wanted, and not only their number. */
  readonly keepsLate: boolean;
}

/** Stands for the function of `keyBy`, in what a tally tells. */
const KEY_BY: Summary['key'] = (pair) => pair;

const summaryBuiltin = ({ key, specs }: Summary): Builtin =>
  builtin('summary', key, ...specs.map((spec) => builtin('list', ...spec)));

function stepOf(
  identity: string,
  logic: readonly unknown[],
  { keepsLate, sources, gives }: Lateness & Pick<StepDefinition, 'sources' | 'gives'>,
): StatefulStep {
  const listed: Builtin = builtin('list', ...logic);
  const route = builtin('stateful', 'routeRows', listed, keepsLate);
  const update = builtin('stateful', 'updateShard', listed);
  const definition = { origin: currentOrigin(), route, update, sources, gives };
  return { identity, values: [route, update], open: (setting) => new ShardedStep(definition, setting) };
}

/** Its name and kind, its fields, and those of its settings that its state depends on. */
function describe([name, kind, value, rank, first, second]: Spec): string {
  const shown = (source: unknown) => (typeof source === 'string' ? JSON.stringify(source) : 'function');
  const sources = [
    ...(value === undefined ? [] : [shown(value)]),
    ...(rank === undefined ? [] : [`by ${shown(rank)}`]),
  ];
  const setting = kind === 'top' || kind === 'countApproxDistinct' ? [first] : [];
  const exact = kind === 'quantile' && second === true ? ['exact'] : [];
  return `${JSON.stringify(name)}: ${kind}(${[...sources, ...setting, ...exact].join(', ')})`;
}

export function windowStep(
  given: Windows,
  aggregates: object,
  { emit = 'final', keepsLate }: Lateness & { readonly emit?: 'final' | 'updates' },
): StatefulStep {
  const windows = checkWindows(given);
  const specs = specsOf(aggregates);
  const taken = specs.find(([name]) => name === 'key' || name === 'start' || name === 'end');
  if (taken) {
    const message = `Each row of window has the fields key, start and end, so no aggregate can be named '${taken[0]}'. Give it another name.`;
    throw new MillraceError('INVALID_ARGUMENT', message);
  }
  const isSession = windows.kind === 'session';
  const lengths = isSession ? [windows.gap] : [windows.size, windows.step];
  const shown = `${windows.kind}(${lengths.slice(0, windows.kind === 'sliding' ? 2 : 1).join(', ')})`;
  return stepOf(
    `window(${shown}, { ${specs.map(describe).join(', ')} }, { emit: '${emit}' })`,
    [isSession ? 'session' : 'window', summaryBuiltin({ key: undefined, specs }), emit === 'updates', ...lengths],
    { keepsLate, sources: { key: KEY_BY, specs }, gives: 'windows' },
  );
}

export function stateStep(
  fn: unknown,
  { onTimeout, keepsLate }: Lateness & { readonly onTimeout?: unknown },
): StatefulStep {
  if (onTimeout !== undefined) check('The option onTimeout', onTimeout, FUNCTION);
  const sources = { key: KEY_BY, specs: [] };
  return stepOf('mapWithState()', ['state', callback(fn), onTimeout], { keepsLate, sources, gives: 'rows' });
}

export function distinctStep(
  key: unknown,
  { within = Number.POSITIVE_INFINITY, keepsLate }: Lateness & { readonly within?: number },
): StatefulStep {
  const sources = { key: keyOf(key), specs: [] };
  const fields = typeof sources.key === 'function' ? 'function' : JSON.stringify(sources.key);
  const logic = ['distinct', summaryBuiltin(sources), within];
  return stepOf(`distinctBy(${fields}, { within: ${within} })`, logic, { keepsLate, sources, gives: 'held' });
}
