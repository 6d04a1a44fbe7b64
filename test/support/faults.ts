import { type BlockStore, capture } from 'millrace';

/** Ends the worker that calls it, in Node or in a browser. */
export function die(): Promise<never> {
  if (typeof globalThis.close === 'function') globalThis.close();
  else globalThis.process.exit(1);
  return new Promise(() => {});
}

/** Kills this many workers, once each. */
export async function killWorkers(ctx, count = 2) {
  const once = capture(
    () => [die],
    (_rows, task) => (task.attempt === 0 ? die() : undefined),
  );
  await ctx.range(count, { partitions: count }).foreachPartition(once);
}

/** A user's store, with its blocks laid open and a limit on its size. */
export class OpenStore implements BlockStore {
  readonly blocks = new Map<string, Uint8Array>();
  capacity = Infinity;
  reads = 0;
  closed = false;
  beforeGet = (_key: string) => {};

  get bytes() {
    return [...this.blocks.values()].reduce((sum, { length }) => sum + length, 0);
  }

  async put(key, bytes) {
    if (this.capacity < Infinity && this.bytes + bytes.length > this.capacity) {
      throw new DOMException('Full.', 'QuotaExceededError');
    }
    this.blocks.set(key, bytes);
  }

  async get(key, start, end) {
    this.beforeGet(key);
    this.reads++;
    return this.blocks.get(key)?.subarray(start, end);
  }

  async delete(key) {
    this.blocks.delete(key);
  }

  async close() {
    this.closed = true;
  }
}

/** What can befall a stored block. */
export const HARMS = {
  missing: (store, key) => store.blocks.delete(key),
  truncated: (store, key) => store.blocks.set(key, store.blocks.get(key).subarray(0, 7)),
  corrupt(store, key) {
    const bytes = store.blocks.get(key);
    for (let at = 0; at < bytes.length; at += 13) bytes[at]++;
  },
};

/** A dataset of `rows` records in each partition, and a way to see which partitions a job computed. */
export function watched(ctx, partitions: number, rows: number, width = 100) {
  const log = ctx.accumulator([], (all, partition) => [...all, partition]);
  const data = ctx.generate(
    partitions,
    capture(
      () => [log, rows, width],
      function* (partition) {
        log.add(partition);
        for (let i = 0; i < rows; i++) yield { id: partition * rows + i, text: String(i).padEnd(width, 'x') };
      },
    ),
  );
  const total = partitions * rows;
  /** Runs a job over `from`, checks its answer, and gives the partitions that had to be computed. */
  async function computed(from = data): Promise<number[]> {
    const before = log.value.length;
    const sum = await from.map(({ id }) => id).reduce((a, b) => a + b);
    if (sum !== (total * (total - 1)) / 2) throw new Error(`The sum of ids is wrong: ${sum}.`);
    return log.value.slice(before).sort((a, b) => a - b);
  }
  return { data, computed };
}

export const spilled = (ctx) => ctx.jobs.at(-1).stages.map(({ spillBytes }) => spillBytes);
export const attempts = (ctx) => ctx.jobs.at(-1).stages.flatMap((stage) => stage.attempts);
