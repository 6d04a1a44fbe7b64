import type { Dataset } from '../api/dataset.js';
import type { Engine } from '../driver/engine.js';
import { currentOrigin, withOrigin } from '../lineage/origin.js';
import { iterate } from '../operators/actions.js';
import type { Operation } from './operation.js';
import type { Query } from './options.js';
import { startQuery } from './start-query.js';

/** The query starts with the first `next`. A batch lasts until its reader asks for the row after its last. */
export function iterateQuery<T>(engine: Engine, root: Operation): AsyncIterableIterator<T> {
  const origin = currentOrigin();
  const leaving = new AbortController();
  const finished: IteratorResult<T> = { done: true, value: undefined };
  let query: Query | undefined;
  let batch: { readonly rows: AsyncIterator<T>; readonly read: PromiseWithEnds<void> } | undefined;
  let arrival = withEnds<void>();
  const sink = ({ node }: Dataset<unknown>): Promise<void> => {
    batch = { rows: withOrigin(origin, () => iterate<T>({ engine, node, signal: leaving.signal })), read: withEnds() };
    arrival.resolve();
    return batch.read.promise;
  };
  let isOver = false;
  const start = (): Query => {
    const started = withOrigin(origin, () =>
      startQuery(engine, root, { sink, signal: leaving.signal, every: 0, maxRows: undefined }),
    );
    const end = (): void => {
      isOver = true;
      arrival.resolve();
    };
    started.done.then(end, end);
    return started;
  };
  const ending = async (): Promise<IteratorResult<T>> => {
    if (!leaving.signal.aborted) await query?.done.finally(() => leaving.abort());
    return finished;
  };
  const next = (): Promise<IteratorResult<T>> => {
    if (isOver || leaving.signal.aborted) return ending();
    query ??= start();
    const current = batch;
    if (!current) return arrival.promise.then(next);
    const leave = (): void => {
      if (batch === current) [batch, arrival] = [undefined, withEnds()];
    };
    return current.rows.next().then(
      (result) => {
        if (!result.done) return result;
        leave();
        current.read.resolve();
        return next();
      },
      (error) => {
        leave();
        current.read.reject(error);
        return next();
      },
    );
  };
  return {
    next,
    async return() {
      const reading = batch?.rows.return?.();
      leaving.abort();
      await Promise.allSettled([reading, query?.done]);
      return finished;
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

interface PromiseWithEnds<T> {
  readonly promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** Node 20 has no `Promise.withResolvers`. */
function withEnds<T>(): PromiseWithEnds<T> {
  let ends!: Omit<PromiseWithEnds<T>, 'promise'>;
  const promise = new Promise<T>((resolve, reject) => {
    ends = { resolve, reject };
  });
  return { promise, ...ends };
}
