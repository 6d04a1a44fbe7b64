/**
 * A replayable source that shows each batch once the last has been committed, so that a test decides where batches end.
 * A batch is an array of rows, or an object of such arrays by partition.
 */
export function scripted(batches, { ends = true } = {}) {
  const logs = new Map();
  let shown = 0;
  let pending = false;
  const show = () => {
    pending = shown < batches.length;
    if (!pending) return;
    const batch = batches[shown++];
    for (const [name, rows] of Object.entries(Array.isArray(batch) ? { only: batch } : batch))
      logs.set(name, [...(logs.get(name) ?? []), ...rows]);
  };
  show();
  return {
    latest: () => new Map([...logs].map(([name, rows]) => [name, rows.length])),
    read: (name, from, to) => logs.get(name).slice(from, to),
    committed: show,
    ended: () => ends && !pending,
  };
}

export async function all(stream) {
  const rows = [];
  for await (const row of stream) rows.push(row);
  return rows;
}

/** Starts a query whose sink keeps the rows of each batch, by its id. */
export function gathering(stream, options = {}) {
  const batches = new Map();
  const sink = async (batch, id) => void batches.set(id, await batch.collect());
  return { query: stream.start({ sink, ...options }), batches, rows: () => [...batches.values()].flat() };
}

/** Windows as `[key, start, ...aggregates]`, by time and then by key. */
export function brief(windows) {
  return windows
    .map(({ key, start, end: _end, ...results }) => [key, start.getTime(), ...Object.values(results)])
    .sort((a, b) => a[1] - b[1] || String(a[0]).localeCompare(String(b[0])));
}

/** Gives its rows, and then neither ends nor gives more. */
export async function* thenQuiet(rows) {
  yield* rows;
  await new Promise(() => {});
}
