// What a plan must give, from the rules alone: arrays and maps, one row at a time, with no thought for speed.

const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);

/** A window's row. Its time is the last instant inside it. */
function summary(k: number, { start, end, values }, aggregates: string) {
  const sorted = values.toSorted((a, b) => a - b);
  const [n, total] = [values.length, sum(values)];
  const more = {
    plain: () => [sorted[0], sorted.at(-1)],
    rich: () => [new Set(values).size, sorted[(n - 1) >> 1] + sorted[n >> 1], sum(values.map((v) => v * v))],
    ordered: () => [values[0], values.at(-1), ...values],
  }[aggregates]();
  return { k, v: (total + n) % 10, t: end - 1, note: [start, n, total, ...more] };
}

/** `place` puts a row into the open windows of its key, and tells whether it came too late for any. */
function windows({ aggregates, updates }, place) {
  const open = new Map<number, { start: number; end: number; rows: { v: number; order: number }[] }[]>();
  let order = 0;
  return (rows, { before, after, late }) => {
    const first = order;
    for (const row of rows) {
      if (!open.has(row.k)) open.set(row.k, []);
      if (place(open.get(row.k), { v: row.v, order: order++ }, row.t, before)) late(row);
    }
    return [...open].flatMap(([k, all]) => {
      open.set(
        k,
        all.filter(({ end }) => end > after),
      );
      return all
        .filter(({ end, rows }) => (updates ? rows.some(({ order }) => order >= first) : end <= after))
        .map((window) => ({ ...window, values: window.rows.toSorted((a, b) => a.order - b.order).map(({ v }) => v) }))
        .map((window) => summary(k, window, aggregates));
    });
  };
}

const fixed = (options, size: number, step: number) =>
  windows(options, (all, row, t, watermark) => {
    let missed = false;
    for (let start = Math.floor(t / step) * step; start + size > t; start -= step) {
      const window = all.find((other) => other.start === start);
      if (start + size <= watermark) missed = true;
      else if (window) window.rows.push(row);
      else all.push({ start, end: start + size, rows: [row] });
    }
    return missed;
  });

const session = (options) =>
  windows(options, (all, row, t, watermark) => {
    const made = { start: t, end: t + options.gap, rows: [row] };
    if (made.end <= watermark) return true;
    for (const other of all.filter(({ start, end }) => start <= t + options.gap && t <= end)) {
      all.splice(all.indexOf(other), 1);
      made.start = Math.min(made.start, other.start);
      made.end = Math.max(made.end, other.end);
      made.rows.push(...other.rows);
    }
    all.push(made);
    return false;
  });

/** A state for each key, which times out `after` its latest time. */
function keyed(options, onRow, onTimeout) {
  const states = new Map<number, { time: number; timeout?: number; n: number; total: number; repeats: number }>();
  return (rows, { before, after, late }) => {
    const given = [];
    for (const row of rows) {
      if (row.t < before) {
        late(row);
        continue;
      }
      if (!states.has(row.k)) states.set(row.k, { time: row.t, n: 0, total: 0, repeats: 0 });
      const state = states.get(row.k);
      state.time = Math.max(state.time, row.t);
      state.timeout = state.time + options.after;
      given.push(...onRow(state, row));
    }
    for (const [k, state] of states) {
      while (state.timeout <= after) {
        state.time = state.timeout;
        state.timeout = undefined;
        given.push(...onTimeout(k, state, () => states.delete(k)));
        if (after === Infinity) break;
      }
    }
    return given;
  };
}

/** Each makes a function from a batch's rows to those that the step gives. */
const STEPS = {
  map:
    ({ by, keys }) =>
    (rows) =>
      rows.map((row) => ({ ...row, k: row.k - (row.k % 6) + ((row.k + row.v * by) % keys) })),
  filter:
    ({ by }) =>
    (rows) =>
      rows.filter(({ v }) => v % by !== 0),
  flatMap: () => (rows) =>
    rows.flatMap((row) => [0, 1].slice(0, row.v % 3).map((more) => ({ ...row, v: row.v + more }))),
  join:
    ({ table }) =>
    (rows) =>
      rows.flatMap((row) => table.filter(([k]) => k === row.k % 6).map(([, more]) => ({ ...row, v: row.v + more }))),
  tumbling: (options) => fixed(options, options.size, options.size),
  sliding: (options) => fixed(options, options.size, options.step),
  session,
  tally: (options) =>
    keyed(
      options,
      (state, { v }) => {
        state.n++;
        state.total += v;
        return [];
      },
      (k, state, remove) => {
        if (options.onTimeout === 'repeat' && state.repeats++ < 2) state.timeout = state.time + 3;
        else if (options.onTimeout !== 'stay') remove();
        return [{ k, v: state.total % 10, t: state.time, note: [state.n, state.total] }];
      },
    ),
  running: (options) =>
    keyed(
      options,
      (state, row) => {
        state.total = (state.total * 3 + row.v) % 1009;
        return [options.ordered ? { ...row, note: [state.total] } : row];
      },
      (_k, _state, remove) => {
        remove();
        return [];
      },
    ),
  distinct({ within, ordered }) {
    const kept = new Map<string, number[]>();
    return (rows, { before, late }) =>
      rows.filter((row) => {
        if (within !== null && row.t < before) return void late(row);
        const key = ordered ? `${row.k}` : JSON.stringify([row.k, row.v, row.t, row.note]);
        const times = kept.get(key) ?? [];
        if (times.some((t) => Math.abs(t - row.t) < (within ?? Infinity))) return false;
        return kept.set(key, [...times, row.t]);
      });
  },
};

/** Some steps in a row, with the watermark that they share. */
function chain(steps, late: () => void) {
  const made = steps.map((step) => STEPS[step.op](step));
  let watermark = -Infinity;
  return (rows, marks: number[]) => {
    const batch = { before: watermark, after: Math.min(...marks), late };
    // A chain that has ended has no more batches.
    if (watermark === Infinity) return [];
    watermark = batch.after;
    return made.reduce((rows, step) => step(rows, batch), rows);
  };
}

/**
 * The rows of each round and then of the sources' end, and the count of late rows. A round is one batch, unless `cuts`
 * has the sources of each of its batches.
 */
export function model(plan, cuts: number[][][] = []) {
  let lateRows = 0;
  const [trunk, ...branches] = [plan, ...plan.sources].map(({ steps }) => chain(steps, () => lateRows++));
  const marks = plan.sources.map(({ partitions }) => Array(partitions).fill(-Infinity));
  function batch(input, sources: number[]) {
    for (const source of sources) {
      const reached = (partition) =>
        input?.[source][partition].map(({ t }) => t - plan.sources[source].delay) ?? [Infinity];
      marks[source] = marks[source].map((mark, partition) => Math.max(mark, ...reached(partition)));
    }
    // A step's watermark is that of the partitions whose rows reach it.
    const rows = branches.flatMap((branch, source) =>
      branch(input && sources.includes(source) ? input[source].flat() : [], marks[source]),
    );
    return trunk(rows, marks.flat());
  }
  const batches = [...plan.rounds, {}].map(({ input }, round) =>
    (cuts[round] ?? [[...branches.keys()]]).flatMap((sources) => batch(input, sources)),
  );
  return { batches, lateRows };
}
