// A plan as a query, by the public API alone.
import { agg, type Context, capture } from 'millrace';
import { session, sliding, stream, tumbling } from 'millrace/stream';

function keyOf(k: number, kind: string, width: number) {
  // Digits that do not compress.
  let padding = '';
  for (let n = k + 1; padding.length < width; n = (n * 48_271) % 2_147_483_647) padding += n.toString(36);
  if (kind === 'array') return [padding, k];
  return kind === 'number' && width === 0 ? k : `${k} ${padding}`;
}

const idOf = (key) => (Array.isArray(key) ? key[1] : Number.parseInt(key, 10));

/** Fails a task once on each thread for some rows, after it has changed its state. The retry must not see that change. */
function stumble(flaky: string | undefined, { v, t }) {
  globalThis.stumbled ??= new Set();
  if (!flaky || v !== 7 || globalThis.stumbled.has(`${flaky} ${t}`)) return;
  globalThis.stumbled.add(`${flaky} ${t}`);
  throw new Error('The callback was made to fail.');
}

const keying = ({ key }, { width }) =>
  capture(
    () => [keyOf, key, width],
    (row) => keyOf(row.k, key, width),
  );

const AGGREGATES = {
  plain: { min: agg.min('v'), max: agg.max((row) => row.v) },
  rich: {
    different: agg.countDistinct('v'),
    middle: agg.median((row) => row.v * 2, { exact: true }),
    squares: agg.custom({ zero: 0, add: (sum, row) => sum + row.v * row.v, merge: (a, b) => a + b }),
  },
  ordered: { first: agg.first('v'), last: agg.last('v'), all: agg.collect('v') },
};

const windowed = (kind) => (rows, step, plan) =>
  rows
    .keyBy(keying(step, plan))
    .window(
      kind(step),
      { n: agg.count(), total: agg.sum('v'), ...AGGREGATES[step.aggregates] },
      { emit: step.updates ? 'updates' : 'final' },
    )
    .map(
      capture(
        () => [idOf],
        ({ key, start, end, n, total, ...more }) => ({
          k: idOf(key),
          v: (total + n) % 10,
          t: end.getTime() - 1,
          note: [start.getTime(), n, total, ...Object.values(more).flat()],
        }),
      ),
    );

const STEPS = {
  map: (rows, { by, keys }) =>
    rows.map(
      capture(
        () => [by, keys],
        ({ k, v, t, note }) => ({ k: k - (k % 6) + ((k + v * by) % keys), v, t, note }),
      ),
    ),
  filter: (rows, { by }) =>
    rows.filter(
      capture(
        () => [by],
        async ({ v }) => v % by !== 0,
      ),
    ),
  flatMap: (rows) =>
    rows.flatMap(function* (row) {
      for (let more = 0; more < row.v % 3; more++) yield { ...row, v: row.v + more };
    }),
  join(rows, { table }, _plan, ctx) {
    const other = ctx.parallelize(table, 2);
    return rows.transform((batch) =>
      batch
        .keyBy((row) => row.k % 6)
        .join(other)
        .map(([, [row, more]]) => ({ ...row, v: row.v + more })),
    );
  },
  tumbling: windowed(({ size }) => tumbling(size)),
  sliding: windowed(({ size, step }) => sliding(size, step)),
  session: windowed(({ gap }) => session(`${gap}ms`)),
  tally(rows, step, plan) {
    const { after, onTimeout: then } = step;
    const flaky = plan.flaky && crypto.randomUUID();
    const onRows = capture(
      () => [after, flaky, stumble],
      (_key, rows, state) => {
        if (!state.value) state.update({ n: 0, total: 0, repeats: 0 });
        for (const row of rows) {
          state.value.n++;
          state.value.total += row.v;
          stumble(flaky, row);
        }
        state.timeoutAfter(after);
      },
    );
    const onTimeout = capture(
      () => [idOf, then],
      (key, state) => {
        const { time, value } = state;
        if (then === 'repeat' && value.repeats++ < 2) state.timeoutAt(new Date(time + 3));
        else if (then !== 'stay') state.remove();
        return [{ k: idOf(key), v: value.total % 10, t: time, note: [value.n, value.total] }];
      },
    );
    return rows.keyBy(keying(step, plan)).mapWithState(onRows, { onTimeout });
  },
  running(rows, step, plan) {
    const { after, ordered } = step;
    const flaky = plan.flaky && crypto.randomUUID();
    return rows.keyBy(keying(step, plan)).mapWithState(
      capture(
        () => [after, ordered, flaky, stumble],
        async function* (_key, rows, state) {
          for (const row of rows) {
            state.update(((state.value ?? 0) * 3 + row.v) % 1009);
            yield ordered ? { ...row, note: [state.value] } : row;
            stumble(flaky, row);
          }
          state.timeoutAt(state.time + after);
        },
      ),
    );
  },
  distinct: (rows, step, plan) =>
    rows.distinctBy(step.ordered ? keying(step, plan) : ({ k, v, t, note }) => [k, v, t, note], {
      within: step.within ?? undefined,
    }),
};

export function build(ctx: Context, plan, sources: object[]) {
  const chain = (rows, steps) => steps.reduce((rows, step) => STEPS[step.op](rows, step, plan, ctx), rows);
  const branches = plan.sources.map(({ delay, steps }, index) =>
    chain(stream(ctx, sources[index], { time: index === 0 ? (row) => row.t : (row) => new Date(row.t), delay }), steps),
  );
  return chain(
    branches.reduce((all, branch) => all.union(branch)),
    plan.steps,
  );
}
