import type { Aggregates, KeySource, Summarized } from '../api/aggregate-types.js';
import { callback, check, checkOptions, FUNCTION, oneOf, rule } from '../api/arguments.js';
import { type CallContext, callOptions, type SomeFailureOptions } from '../api/call-options.js';
import { Context } from '../api/context.js';
import { Dataset, nodeIn } from '../api/dataset.js';
import { eachRow } from '../api/dataset-arguments.js';
import type { Awaitable, Pair, Produced, Row, RowOptions } from '../api/dataset-options.js';
import { INSPECT } from '../api/descriptions.js';
import { POSITIVE_DURATION, parseDuration } from '../api/durations.js';
import type { Unchecked } from '../api/file-arguments.js';
import type { Engine } from '../driver/engine.js';
import { MillraceError } from '../errors.js';
import type { ElementType } from '../executor/task.js';
import type { Callback } from '../executor/transform.js';
import { DRIVER_ONLY } from '../functions/handle.js';
import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { currentOrigin, traced, traceMethods, withOrigin } from '../lineage/origin.js';
import { element } from '../operators/elements.js';
import type { RowSource } from '../operators/sources.js';
import { postOrder } from '../scheduler/step.js';
import { describeOrigin } from '../scheduler/task-error.js';
import type { KeyState, Outputs } from '../state/key-state.js';
import { holdRows } from './feeds/open-feed.js';
import { iterateQuery } from './iterate-query.js';
import { type BatchOperation, type Operation, parentsOf, type StepOperation } from './operation.js';
import {
  type DistinctOptions,
  LATE,
  type LateOptions,
  type Query,
  runningOf,
  type StartOptions,
  type StreamOptions,
  TIME,
  type TransformOptions,
  timingOf,
  type WindowOptions,
} from './options.js';
import type { DatasetSource, Offset, ReplayableSource } from './source.js';
import { startQuery } from './start-query.js';
import { distinctStep, stateStep, windowStep } from './steps/stateful-steps.js';
import type { WindowBounds, Windows } from './steps/windows.js';

/** A row that is not a pair has the key null. */
type KeyIn<T> = T extends Pair<infer K, unknown> ? K : null;
type ValueIn<T> = T extends Pair<unknown, infer V> ? V : T;

export interface StateOptions<K, S, U> extends LateOptions {
  /** Is called when the watermark reaches a key's timeout. Without it, the key's state is then removed. */
  readonly onTimeout?: (key: K, state: KeyState<S>) => Outputs<U>;
}

/**
 * Rows that keep coming. As with a dataset, methods give a new stream at once and compute nothing. `start` and
 * `for await` each run a query: a loop of small jobs, whose callbacks see their variables as they were when it started.
 */
export class Stream<T> {
  /** @internal */
  declare readonly engine: Engine;
  /** @internal */
  declare readonly operation: Operation;

  /** @internal */
  constructor(engine: Engine, operation: Operation) {
    // Not enumerable, so that printing or copying a stream does not reach into the engine.
    Object.defineProperties(this, { engine: { value: engine }, operation: { value: operation } });
  }

  // Row by row. New rows keep the event time of the row that they were made from.

  /**
   * Transforms each row. A returned promise is awaited.
   * @example clicks.map((click) => lookUp(click.ip), { concurrency: 8, retry: 3 })
   */
  map<U extends Row>(
    fn: (row: T, call: CallContext) => Awaitable<U>,
    options: RowOptions & SomeFailureOptions,
  ): Stream<U>;
  map<U extends Row>(fn: (row: T) => Awaitable<U>, options?: RowOptions): Stream<U>;
  map<U>(fn: (row: T) => U, options?: RowOptions): Stream<Awaited<U>>;
  map(fn: Callback, options?: RowOptions): Stream<unknown> {
    return this.eachRow('map', fn, options);
  }

  /**
   * Makes any number of rows of each row. The callback returns an iterable, async or not.
   * @example orders.flatMap((order) => order.items)
   */
  flatMap<U extends Row>(
    fn: (row: T, call: CallContext) => Produced<U>,
    options: RowOptions & SomeFailureOptions,
  ): Stream<U>;
  flatMap<U extends Row>(fn: (row: T) => Produced<U>, options?: RowOptions): Stream<U>;
  flatMap<U>(fn: (row: T) => Produced<U>, options?: RowOptions): Stream<U>;
  flatMap(fn: Callback, options?: RowOptions): Stream<unknown> {
    return this.eachRow('flatMap', fn, options);
  }

  /**
   * Keeps the rows for which the callback's result, awaited, is truthy. The others still move the watermark.
   * @example clicks.filter((click) => !bots.has(click.agent))
   */
  filter<U extends T>(fn: (row: T, call: CallContext) => row is U, options: RowOptions & SomeFailureOptions): Stream<U>;
  filter(fn: (row: T, call: CallContext) => unknown, options: RowOptions & SomeFailureOptions): Stream<T>;
  filter<U extends T>(fn: (row: T) => row is U, options?: RowOptions): Stream<U>;
  filter(fn: (row: T) => unknown, options?: RowOptions): Stream<T>;
  filter(fn: Callback, options?: RowOptions): Stream<unknown> {
    return this.eachRow('filter', fn, options);
  }

  /**
   * Pairs each row with a key, for `window`, `mapWithState` or a join.
   * @example clicks.keyBy((click) => click.page) // [page, click]
   */
  keyBy<K extends Row>(key: (row: T) => Awaitable<K>): Stream<[K, T]>;
  keyBy<K>(key: (row: T) => K): Stream<[Awaited<K>, T]>;
  keyBy(key: Callback): Stream<unknown> {
    const fn = builtin('keyBy', callback(key));
    return this.eachBatch({ apply: (rows) => element(rows, 'map', fn), addsKey: true });
  }

  // Several streams, and whole batches

  /**
   * The rows of all the streams, as they come. The watermark is that of the one which is furthest behind.
   * @example stream(ctx, europe).union(stream(ctx, asia))
   */
  union<U = T>(...others: Stream<U>[]): Stream<T | U> {
    const sibling = rule(
      'a stream of the same context',
      (value) => value instanceof Stream && value.engine === this.engine,
    );
    const parents = [this, ...others].map((each) => check('Each argument', each, sibling).operation);
    return new Stream(this.engine, { kind: 'union', origin: currentOrigin(), parents });
  }

  /**
   * Applies any of a dataset's operators to each batch. The function runs on this thread: once as the query starts, and
   * then for each batch. Other datasets that it uses are computed once. Rows keep their event times through row-by-row
   * operators and joins with such a table. After anything else, a stateful step needs the option `time`.
   * @example clicks.keyBy((click) => click.user).transform((batch) => batch.join(users))
   */
  transform<U>(fn: (batch: Dataset<T>) => Dataset<U>, options?: TransformOptions<NoInfer<U>>): Stream<U> {
    const { engine } = this;
    const { time } = checkOptions(options, { time: TIME });
    callback(fn);
    const apply = (rows: PlanNode): PlanNode =>
      nodeIn(
        engine,
        withOrigin(undefined, () => fn(new Dataset(engine, rows))),
      );
    return this.eachBatch({ apply, time });
  }

  // With state. `window` and `mapWithState` take `[key, value]` pairs. Rows that are no arrays all have the key null.

  /**
   * Summarises each key's values in windows of event time. A window is given once the watermark reaches its end.
   * @example
   * clicks.keyBy((click) => click.page).window(tumbling('1m'), { views: agg.count() }) // { key, start, end, views }
   */
  window<R, A extends Aggregates<ValueIn<R>>>(
    this: Stream<R>,
    windows: Windows,
    aggregates: A,
    options?: WindowOptions,
  ): Stream<WindowBounds<KeyIn<R>> & Summarized<ValueIn<R>, A>> {
    const { emit, late } = checkOptions(options, { emit: oneOf('final', 'updates'), late: LATE });
    refuseUpdates(this.operation);
    const step = windowStep(windows, aggregates, { emit, keepsLate: !!late });
    return this.withState({ step, keyed: true, updates: emit === 'updates' }, late);
  }

  /**
   * Calls `fn` with some of a key's values, in the order that they came, and with what it has kept for that key. It
   * returns any number of rows. State is kept in the checkpoint, and may be larger than memory.
   * @example
   * payments.keyBy((payment) => payment.card).mapWithState((card, rows, state: KeyState<number>) => {
   *   state.update(rows.reduce((total, { amount }) => total + amount, state.value ?? 0));
   *   state.timeoutAfter('1d');
   *   return [{ card, total: state.value }];
   * })
   */
  mapWithState<R, S = Unchecked, U extends Row = never, V extends Row = never>(
    this: Stream<R>,
    fn: (key: KeyIn<R>, rows: ValueIn<R>[], state: KeyState<S>) => Outputs<U>,
    options?: StateOptions<KeyIn<R>, S, V>,
  ): Stream<U | V> {
    const { onTimeout, late } = checkOptions(options, { onTimeout: FUNCTION, late: LATE });
    return this.withState({ step: stateStep(fn, { onTimeout, keepsLate: !!late }), keyed: true }, late);
  }

  /**
   * Keeps the first row of each key. The key is a field, several fields or a function.
   * @example events.distinctBy((event) => event.id, { within: '10m' })
   */
  distinctBy<R>(this: Stream<R>, key: KeySource<R>, options?: DistinctOptions): Stream<R> {
    const { within, late } = checkOptions(options, { within: POSITIVE_DURATION, late: LATE });
    const step = distinctStep(key, { within: parseDuration(within), keepsLate: !!late });
    return this.withState({ step, keyed: false }, late);
  }

  // Running

  /**
   * Starts a query that gives each batch to a sink. It runs until its sources end, or it is stopped.
   * @example
   * const query = views.start({ sink: fileSink('views', { format: 'parquet' }), checkpoint: 'state' });
   * await query.done;
   */
  start(options: StartOptions<T>): Query {
    return startQuery(this.engine, this.operation, runningOf(options));
  }

  /**
   * Runs a query and gives its rows. The sources wait while the loop is busy, and leaving the loop closes them.
   * @example for await (const { key, views } of counts) console.log(key, views);
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return iterateQuery(this.engine, this.operation);
  }

  /** A short description, such as `Stream (stream → keyBy → window at views.js:12)`. */
  toString(): string {
    const names = postOrder(this.operation, ({ parents }) => parents.slice(0, 1)).map(({ origin }) => origin.name);
    return `Stream (${[...names.slice(0, -1), describeOrigin(this.operation.origin)].join(' → ')})`;
  }

  /** @internal */
  [INSPECT](): string {
    return this.toString();
  }

  /** @internal */
  get [DRIVER_ONLY](): string {
    return 'a stream cannot be used inside a callback. Make streams and start them outside callbacks';
  }

  /** @internal */
  eachRow<U>(type: ElementType, fn: Callback, given: RowOptions | undefined): Stream<U> {
    const { engine } = this;
    // Checks the arguments now, and not with the first batch.
    eachRow({ engine, node: transform([], builtin('concat')) }, type, fn, given);
    const options = { ...given };
    return this.eachBatch({ apply: (node) => eachRow({ engine, node }, type, fn, options) });
  }

  /** @internal */
  eachBatch<U>(how: Pick<BatchOperation, 'apply' | 'time' | 'addsKey'>): Stream<U> {
    return new Stream(this.engine, { kind: 'batch', origin: currentOrigin(), parents: [this.operation], ...how });
  }

  /** @internal */
  withState<U>(how: Pick<StepOperation, 'step' | 'keyed' | 'updates'>, late: LateOptions['late']): Stream<U> {
    const call = { origin: currentOrigin(), parents: [this.operation] };
    return new Stream(this.engine, {
      kind: 'step',
      ...call,
      ...how,
      late: callOptions(this.engine, { onError: late })?.letters,
    });
  }

  static {
    traceMethods(Stream.prototype);
  }
}

function refuseUpdates(parent: Operation): void {
  const above = postOrder(parent, (each) => (each.kind === 'step' ? [] : parentsOf(each)));
  const updating = above.find((each) => each.kind === 'step' && each.updates);
  if (!updating) return;
  const message = `${describeOrigin(updating.origin)} gives each window many times, and a later window would count them all. Leave out its emit: 'updates'.`;
  throw new MillraceError('UNSUPPORTED', message);
}

/** What `stream` reads. A function is called for each query. */
export type StreamSource<T, O extends Offset = number, P extends string | number = number> =
  DatasetSource<T> | ReplayableSource<T, O, P> | RowSource<T> | (() => Awaitable<RowSource<T>>);

const CONTEXT = rule('what createContext() gives', (value) => value instanceof Context);

/**
 * Makes a stream of an iterable, an async iterable, a `ReadableStream`, `files()` or a replayable source.
 * @example stream(ctx, clicks, { time: (click) => click.at, delay: '10s', idleAfter: '1m' })
 */
export const stream: <T, O extends Offset = number, P extends string | number = Unchecked>(
  context: Context,
  source: StreamSource<T, O, P>,
  options?: StreamOptions<NoInfer<T>>,
) => Stream<T> = /* @__PURE__ */ traced('stream', (context, source, options) => {
  const { engine } = check('The first argument', context, CONTEXT);
  const timing = timingOf(options);
  return new Stream(engine, {
    kind: 'source',
    origin: currentOrigin(),
    parents: [],
    source,
    timing,
    rows: holdRows(source),
  });
});
