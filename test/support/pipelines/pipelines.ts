// Seeded random pipelines, as JSON, with the answer that a naive model gives. `checkPipeline` runs one on any context.
import type { Context } from 'millrace';
import { expect } from 'vitest';
import { seededRandom } from '../../../src/executor/random.js';
import { ACTIONS } from './actions.js';
import { CHANGING } from './changing.js';
import { OPERATORS as PURE } from './operators.js';
import { type Args, compare, keyFrom, LAID_OUT, ORDERED, slices, UNORDERED } from './rows.js';

export interface Shape {
  /** The most rows of a source. Steps that would make over ten times as many are passed over. */
  rows?: number;
  /** Pads keys to this many digits, so that few rows fill a small memory budget. */
  width?: number;
  steps?: number;
  partitions?: number;
  /** False leaves out what relies on orders that only Millrace promises. */
  exact?: boolean;
  /** Operators to leave out, such as `pipe` in a browser. */
  without?: string[];
  /** Takes half of the steps from those that change rows, share objects or read a dataset twice. */
  changing?: boolean;
}

export interface Answer {
  /** By partition if that is specified, and sorted if their order is not. */
  rows: unknown[];
  result: unknown;
}

export interface Pipeline {
  seed: number;
  /** A `source` has rows. Other steps take earlier steps, by index. */
  steps: { name: string; args: Args; inputs: number[]; rows?: unknown[] }[];
  /** How many rows each step gives. */
  counts: number[];
  action: { name: string; args: Args };
  arrangement: number;
  expected: Answer;
}

const MAX_PARTITIONS = 12;
const OPERATORS = { ...PURE, ...CHANGING };

export function operatorNames({ exact = true, without = [] }: Shape): string[] {
  return Object.keys(PURE).filter((name) => !without.includes(name) && (exact || !OPERATORS[name].exact));
}

/** Consecutive seeds go through every operator and every action in turn. The rest is random. */
export function generatePipeline(seed: number, shape: Shape = {}): Pipeline {
  const { rows = 40, width = 0, steps: length = 5, partitions = 4, exact = true } = shape;
  const random = seededRandom(seed, 0);
  const below = (limit) => Math.floor(random() * limit);
  const pick = (choices) => choices[below(choices.length)];
  const kinds = ['number', 'string', 'array'].slice(width > 0 ? 1 : 0);
  const keying = { kind: pick(kinds), width, keys: pick([7, Math.ceil(rows / 3), rows]) };
  const makeArgs = (): Args => {
    const n = 1 + below(partitions);
    return { ...keying, n, maybeN: pick([n, undefined]), m: 2 + below(4), flag: random() < 0.5 };
  };
  const steps: Pipeline['steps'] = [];
  const states: { parts: unknown[][]; arrangement: number }[] = [];

  const source = (limit = rows) => {
    const [args, hot, values] = [makeArgs(), pick([0, 0, 0.4]), pick([5, rows, 100_003])];
    const count = random() < 0.1 ? below(3) : Math.ceil((limit * (1 + random())) / 2);
    const made = Array.from({ length: count }, () => [keyFrom(random() < hot ? 2 : below(1e6), args), below(values)]);
    states.push({ parts: slices(made, args.n), arrangement: LAID_OUT });
    return steps.push({ name: 'source', args, inputs: [], rows: made }) - 1;
  };
  const arrange = (input, needs = UNORDERED) => {
    const ordered = needs >= ORDERED && states[input].arrangement < ORDERED ? apply('sortBy', input) : input;
    return needs > states[ordered].arrangement ? apply('coalesceAll', ordered) : ordered;
  };
  const apply = (name, given) => {
    const { binary, needs, keeps, size, model } = OPERATORS[name];
    const inputs = [arrange(given, needs)];
    if (binary) inputs.push(random() < 0.4 ? below(steps.length) : source(pick([rows, 8])));
    const [left, right] = inputs.map((input) => states[input]);
    if (size && size(left.parts.flat(), right?.parts.flat()) > 10 * rows) return given;
    const args = makeArgs();
    const parts = model(left.parts, args, right?.parts);
    if (parts.length > MAX_PARTITIONS) return given;
    const worst = Math.min(left.arrangement, right?.arrangement ?? LAID_OUT);
    states.push({ parts, arrangement: typeof keeps === 'number' ? Math.min(keeps, worst) : keeps(worst, args, exact) });
    return steps.push({ name, args, inputs }) - 1;
  };

  const names = operatorNames(shape);
  const chosen = Array.from({ length: below(length) }, () => pick(names));
  chosen.splice(below(chosen.length + 1), 0, names[seed % names.length]);
  for (const at of shape.changing ? [0, ...chosen.keys()] : []) {
    const changing = Object.keys(CHANGING).filter((name) => !shape.without?.includes(name));
    chosen.splice(at + below(chosen.length - at + 1), 0, pick(changing));
  }
  const action = { name: Object.keys(ACTIONS)[seed % Object.keys(ACTIONS).length], args: makeArgs() };
  const last = arrange(
    chosen.reduce((input, name) => apply(name, input), source()),
    ACTIONS[action.name].needs,
  );
  steps.length = last + 1;
  const { parts, arrangement } = states[last];
  const result = ACTIONS[action.name].model(parts.flat(), action.args, parts.length);
  const expected = { rows: comparable(arrangement === LAID_OUT ? parts : parts.flat(), arrangement), result };
  const counts = states.map((state) => state.parts.flat().length);
  return { seed, steps, counts, action, arrangement, expected };
}

export function comparable(rows: unknown[], arrangement: number): unknown[] {
  return arrangement === UNORDERED ? rows.toSorted(compare) : rows;
}

/** Later steps are built on what `through` makes of each. */
export function buildPipeline(ctx: Context, { steps }: Pipeline, through = (data, _index: number) => data) {
  const made = [];
  for (const { name, args, inputs, rows } of steps) {
    const data = rows ? ctx.parallelize(rows, args.n) : OPERATORS[name].run(made[inputs[0]], args, made[inputs[1]]);
    made.push(through(data, made.length));
  }
  return made;
}

/** Runs the action first, so that it is not always the one that finds caches and shuffles ready. */
export async function runPipeline(ctx: Context, pipeline: Pipeline): Promise<Answer> {
  const { action, arrangement } = pipeline;
  const made = buildPipeline(ctx, pipeline);
  const data = made.at(-1);
  const result = await ACTIONS[action.name].run(data, action.args);
  const rows = await (arrangement === LAID_OUT ? data.glom() : data).collect();
  for (const dataset of made) dataset.unpersist();
  return { rows: comparable(rows, arrangement), result };
}

export function describePipeline({ seed, steps, action }: Pipeline): string {
  return `seed ${seed}: ${steps.map(({ name, inputs }) => `${name}(${inputs})`).join(' ')} ${action.name}`;
}

export function expectAnswer(pipeline: Pipeline, found: Answer, wanted: Answer): void {
  const label = describePipeline(pipeline);
  // Comparing text first keeps large, equal results quick.
  if (JSON.stringify(found.rows) !== JSON.stringify(wanted.rows)) expect(found.rows, label).toEqual(wanted.rows);
  const near = (number) => (number ? expect.closeTo(number, 9 - Math.log10(number + 1)) : number);
  if (pipeline.action.name === 'stats') expect(found.result, label).toEqual(wanted.result.map(near));
  else expect(JSON.stringify(found.result), label).toBe(JSON.stringify(wanted.result));
}

/** Fails unless the context gives the model's answer. */
export async function checkPipeline(ctx: Context, pipeline: Pipeline): Promise<void> {
  const found = await runPipeline(ctx, pipeline).catch((cause) => {
    throw new Error(`${describePipeline(pipeline)} failed: ${cause.message}`, { cause });
  });
  expectAnswer(pipeline, found, pipeline.expected);
}
