// Random queries and their input, as plain data. Every row is { k, v, t, note }, and t is its event time throughout.
import fc from 'fast-check';

const int = (min: number, max: number) => fc.integer({ min, max });
const step = (op: string, fields = {}) => fc.record({ op: fc.constant(op), ...fields }, { noNullPrototype: true });
const list = (item, minLength: number, maxLength: number) => fc.array(item, { minLength, maxLength, size: 'max' });

const key = fc.constantFrom('number', 'string', 'array');
const windowed = { key, aggregates: fc.constantFrom('plain', 'rich', 'ordered'), updates: fc.boolean() };

const STATELESS = [
  step('map', { by: int(1, 5), keys: int(1, 6) }),
  step('filter', { by: int(2, 4) }),
  step('flatMap'),
  step('join', { table: list(fc.tuple(int(0, 5), int(0, 9)), 4, 9) }),
];
const STATEFUL = [
  step('tumbling', { ...windowed, size: int(1, 20) }),
  step('sliding', { ...windowed, step: int(2, 8), more: int(0, 14) }),
  step('session', { ...windowed, gap: int(1, 10) }),
  step('tally', { key, after: int(0, 15), onTimeout: fc.constantFrom('remove', 'stay', 'repeat') }),
  step('running', { key, after: int(1, 15) }),
  step('distinct', { key, within: fc.option(int(1, 15), { freq: 3 }) }),
];
export const OPERATORS = 'map filter flatMap join tumbling sliding session tally running distinct'.split(' ');
export const isWindow = ({ op }) => ['tumbling', 'sliding', 'session'].includes(op);
export const isStateful = ({ op }) => OPERATORS.indexOf(op) >= STATELESS.length;

const steps = (least: number, most: number) => list(fc.oneof(...STATELESS, ...STATEFUL, ...STATEFUL), least, most);
const row = fc.record({
  source: int(0, 1),
  partition: int(0, 2),
  k: int(0, 5),
  v: int(0, 9),
  back: fc.oneof(int(0, 6), int(0, 40)),
});

/** Each round is one batch. `after` is how the run ends after it, if it does, and `context` where the next one runs. */
const round = fc.record({
  advance: int(0, 25),
  rows: list(row, 1, 16),
  after: fc.constantFrom('go on', 'go on', 'go on', 'stop', 'catch up', 'fail'),
  context: int(0, 3),
});

/** What is drawn, and shrunk. `settle` makes a plan of it. */
export const drafts = fc.record({
  sources: list(fc.record({ partitions: int(1, 3), delay: int(0, 12), steps: steps(0, 1) }), 1, 2),
  steps: steps(1, 3),
  rounds: list(round, 3, 7),
  // Some cross the epoch.
  start: fc.constantFrom(1_700_000_000_000, 1_700_000_000_000, -40),
  checkpoint: fc.boolean(),
  flaky: fc.boolean(),
});

/**
 * Leaves only what has one right answer. Windows, states and joins give their rows in no stated order, so what follows
 * them must not depend on it. Only the last stateful step gives updates.
 */
function settleSteps(drawn, ordered: boolean, stateFollows: boolean) {
  const settled = drawn.map((step, index) => {
    const feeds = stateFollows || drawn.slice(index + 1).some(isStateful);
    const made = { ...step, ordered: ordered && !(feeds && step.op === 'running') };
    if (isWindow(step)) made.updates &&= !feeds;
    if (step.aggregates === 'ordered' && !ordered) made.aggregates = 'rich';
    if (step.op === 'sliding') made.size = step.step + step.more;
    ordered &&= ['map', 'filter', 'flatMap', 'distinct'].includes(step.op);
    return made;
  });
  return { steps: settled, ordered };
}

/** With `copies`, each row stands for so many, with keys of their own that are `width` long. `laps` repeats the rounds. */
export function settle(draft, { copies = 1, width = 0, laps = 1 } = {}) {
  const branches = draft.sources.map(({ steps }) => settleSteps(steps, true, draft.steps.some(isStateful)));
  const sources = draft.sources.map((source, index) => ({ ...source, steps: branches[index].steps }));
  const { steps } = settleSteps(
    draft.steps,
    branches.every(({ ordered }) => ordered),
    false,
  );
  let now = draft.start;
  const rounds = Array(laps)
    .fill(draft.rounds)
    .flat()
    .map(({ advance, rows, after, context }, index) => {
      now += advance;
      const input = sources.map(({ partitions }) => Array.from({ length: partitions }, () => []));
      for (const { source, partition, k, v, back } of rows) {
        const partitions = input[source % input.length];
        for (let copy = 0; copy < copies; copy++) {
          partitions[partition % partitions.length].push({ k: k + 6 * copy, v, t: now - back, note: [] });
        }
      }
      return { input, after: draft.checkpoint && index % laps === 0 ? after : 'go on', context };
    });
  return { sources, steps, rounds, checkpoint: draft.checkpoint, flaky: draft.flaky, width };
}

export const allSteps = (plan) => [...plan.sources.flatMap(({ steps }) => steps), ...plan.steps];

/** Rows as sorted text, since a batch's order is not stated. */
export const comparable = (rows) => rows.map(({ k, v, t, note }) => `k ${k}, v ${v}, t ${t}: ${note.join(' ')}`).sort();

/** The seeds of `MILLRACE_SEEDS=0-9999`, or else the first `count`. */
export function seeds(count: number): number[] {
  const [first, last = first] = (globalThis.process?.env.MILLRACE_SEEDS ?? `0-${count - 1}`).split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
