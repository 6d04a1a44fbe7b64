import { batchesOf } from '../batches.js';
import { channel } from '../channel.js';
import { resize } from '../resize.js';
import { PartitionRows } from '../rows.js';
import type { Callback, Input, StepScope, Transform } from '../transform.js';

function rowsOf(input: Input, { attempt }: StepScope): PartitionRows<unknown> {
  const rows = new PartitionRows(() => input.batches());
  attempt.onComplete(() => rows.close());
  return rows;
}

/** `fn` takes the rows of each input, and then the task. */
export function mapPartitions(fn: Callback, withIndex: boolean): Transform {
  return (inputs, scope) => {
    const args = [...(withIndex ? [scope.partition] : []), ...inputs.map((input) => rowsOf(input, scope)), scope.task];
    return batchesOf(() => fn(...args), scope.attempt.checkIn, scope.own);
  };
}

export function foreachPartition(fn: Callback): Transform {
  return async function* ([input], scope) {
    const result = (await fn(rowsOf(input, scope), scope.task)) as Partial<AsyncIterator<unknown>> | undefined;
    // A generator does nothing until it is read.
    if (typeof result?.next === 'function') while (!(await result.next()).done) await scope.attempt.checkIn();
    yield [];
  };
}

/** With a `size`, every batch but a partition's last has that many rows. */
export function mapBatches(fn: Callback, size: number | undefined): Transform {
  return async function* ([input], { attempt, task, own }) {
    for await (const batch of size === undefined ? input.batches() : resize(input.batches(), size)) {
      const rows = await fn(batch, task);
      if (!own && Array.isArray(rows) && !rows.some((row) => typeof row?.then === 'function')) yield rows.slice();
      else yield* batchesOf(() => rows, attempt.checkIn, own);
    }
  };
}

/** The inputs one after another. */
export function concat(): Transform {
  return async function* (inputs) {
    for (const input of inputs) yield* input.chunks();
  };
}

/** The first rows. No later row is computed. */
export function limit(count: number): Transform {
  return ([input]) =>
    channel((out) => {
      let left = count;
      return input.into({
        add: (row) => {
          left--;
          return out.add(row) || left === 0;
        },
        drain: () => (left === 0 ? undefined : out.drain()),
        get done() {
          return left === 0 || out.done;
        },
      });
    });
}

/** Pairs each row with the task's param, as its key. */
export function keyByParam(): Transform {
  return async function* ([input], { param }) {
    for await (const batch of input.batches()) yield batch.map((row) => [param, row]);
  };
}
