// Streaming queries against Structured Streaming. For more of them, and nothing else:
// MILLRACE_SEEDS=0-99 PIPELINES=0 npm run test:spark -- conformance -t streams
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { model } from '../stream/random/model.js';
import { comparable, drafts, isStateful, isWindow, seeds, settle } from '../stream/random/plans.js';
import { run } from '../stream/random/run.js';
import { suiteContext } from '../support/contexts.js';

const START = 1_700_000_000_000;
const KINDS = ['tumbling', 'sliding', 'session', 'tumbling updates', 'sliding updates', 'tally', 'distinct', 'chain'];

/** Which of KINDS some stateful steps are. Spark has no others, or answers them in another way, as DIFFERENCES show. */
function kindOf([first, ...rest]) {
  if (rest.length > 0)
    return (
      rest.length === 1 &&
      isWindow(first) &&
      ['tumbling', 'sliding'].includes(rest[0].op) &&
      !rest[0].updates &&
      'chain'
    );
  return first?.onTimeout !== 'repeat' && `${first?.op}${first?.updates ? ' updates' : ''}`;
}

/** Steers a draft clear of the differences. Only Millrace's side stops and restarts. */
function shared(draft) {
  // With even times and an odd watermark, no row or timeout is exactly at the watermark.
  const scale = draft.steps.some(isWindow) ? 1 : 2;
  const sources = draft.sources.map(({ delay, steps }) => ({
    partitions: 1,
    delay: delay * scale + scale - 1,
    steps: steps.filter((step) => !isStateful(step)),
  }));
  const rounds = draft.rounds.slice(0, 4).map((round, index) => ({
    ...round,
    advance: round.advance * scale,
    rows: round.rows.map((row) => ({ ...row, source: index, back: row.back * scale })),
  }));
  const plan = settle({ ...draft, sources, rounds, start: START, flaky: false });
  const steps = plan.steps.map((step) => ({
    ...step,
    ordered: false,
    after: step.after && step.after * scale,
    aggregates: step.aggregates === 'ordered' ? 'plain' : step.aggregates,
  }));
  return { ...plan, steps };
}

/** The first draft of a seed that is of its kind and gives some rows, so that a few seeds have every kind. */
function planOf(seed: number) {
  const fits = (plan) =>
    kindOf(plan.steps.filter(isStateful)) === KINDS[seed % KINDS.length] &&
    model(plan).batches.slice(0, -1).flat().length > 3;
  return fc.sample(drafts.map(shared).filter(fits), { seed, numRuns: 1, unbiased: true })[0];
}

/** A query over rounds of [k, v, t], or [k, v, t, partition]. */
function example(steps, rounds: number[][][], { delay = 0, partitions = 1 } = {}) {
  return settle({
    sources: [{ partitions, delay, steps: [] }],
    steps: steps.map((step) => ({ key: 'number', aggregates: 'plain', ...step })),
    rounds: rounds.map((rows) => ({
      advance: 0,
      rows: rows.map(([k, v, t, partition = 0]) => ({ source: 0, partition, k, v, back: -t })),
    })),
    start: START,
  });
}

/** Those of docs/coming-from-spark.md that change rows. Each side's answer is the times of its rows, round by round. */
const DIFFERENCES = [
  {
    name: 'the slowest partition sets the watermark',
    plan: example(
      [{ op: 'tumbling', size: 10 }],
      [
        [
          [0, 1, 1, 0],
          [0, 1, 25, 1],
        ],
        [[0, 1, 15, 0]],
      ],
      { partitions: 2 },
    ),
    spark: [[9], []],
    millrace: [[], [9]],
  },
  {
    name: 'a row that is filtered out still moves the watermark',
    plan: example(
      [
        { op: 'filter', by: 2, movable: true },
        { op: 'tumbling', size: 10 },
      ],
      [
        [
          [0, 1, 1],
          [0, 2, 25],
        ],
      ],
    ),
    spark: [[]],
    millrace: [[9]],
  },
  {
    name: 'a row at the watermark is not late, and a timeout at the watermark fires',
    plan: example(
      [{ op: 'tally', after: 5, onTimeout: 'remove' }],
      [
        [[0, 1, 10]],
        [
          [1, 1, 10],
          [2, 1, 15],
        ],
        [[2, 1, 16]],
      ],
    ),
    spark: [[], [], [15]],
    millrace: [[], [15, 15], []],
  },
  {
    name: 'duplicates are judged by their own times, and not by the watermark',
    plan: example(
      [{ op: 'distinct', within: 5 }],
      [
        [
          [0, 1, 10],
          [0, 1, 12],
          [0, 1, 20],
        ],
      ],
      { delay: 5 },
    ),
    spark: [[10]],
    millrace: [[10, 20]],
  },
];

const RANDOM = seeds(KINDS.length).map((seed) => ({ seed, kind: KINDS[seed % KINDS.length], plan: planOf(seed) }));
export const STREAM_PLANS = [...RANDOM, ...DIFFERENCES].map(({ plan }) => plan);

export function streamTests(fromSpark: (plan: object) => object[][]) {
  const contexts = [2, 1].map((workers) => suiteContext({ workers, warnings: 'silent' }));
  // A file source never ends, so Spark has nothing to match the last batch.
  const fromMillrace = async (plan) => (await run(plan, contexts)).batches.slice(0, -1);

  test.each(RANDOM)(
    'query $seed, of the kind $kind, gives the rows that Spark does, batch by batch',
    async ({ plan }) => {
      const wanted = fromSpark(plan).map(comparable);
      expect(model(plan).batches.slice(0, -1).map(comparable), `the model of ${JSON.stringify(plan)}`).toEqual(wanted);
      expect((await fromMillrace(plan)).map(comparable), JSON.stringify(plan)).toEqual(wanted);
    },
  );

  test.each(DIFFERENCES)('unlike in Spark, $name', async ({ plan, spark, millrace }) => {
    const times = (batches) => batches.map((rows) => rows.map(({ t }) => t - START).sort((a, b) => a - b));
    expect(times(fromSpark(plan))).toEqual(spark);
    expect(times(await fromMillrace(plan))).toEqual(millrace);
  });
}
