// Operators and sources with retry, timeout, rateLimit or onError. All but making their nodes loads on first use.

import type { CallType, LetterReport, Policy } from '../calls/policy.js';
import type { Schedule } from '../calls/schedule.js';
import type { Engine } from '../driver/engine.js';
import type { LetterLedger } from '../driver/letter-ledger.js';
import type { Callback } from '../executor/transform.js';
import { builtin } from '../lineage/builtin.js';
import {
  type DeferredOperator,
  type NodeTraits,
  type PlanNode,
  type Planning,
  type TransformOperator,
  transform,
} from '../lineage/node.js';
import { currentOrigin } from '../lineage/origin.js';
import type { Delivery, Job, Overseer } from '../scheduler/job.js';
import { describeOrigin } from '../scheduler/task-error.js';
import { element } from './elements.js';

export interface CallOptions
  extends Pick<Policy, 'queryJob' | 'concurrency' | 'batchSize' | 'retry' | 'timeout' | 'skips'> {
  readonly when?: Callback;
  /** `given` is the user's own object. */
  readonly rateLimit?: { readonly given: { readonly perSecond: number }; readonly slots: number };
  readonly letters?: LetterKeeper;
}

let nextId = 0;

/** The driver's side of one `ctx.deadLetters()`. */
export class LetterKeeper implements Overseer {
  readonly id = nextId++;
  readonly origin = currentOrigin();
  private ledger: LetterLedger | undefined;

  constructor(
    readonly engine: Engine,
    readonly limit: number,
  ) {}

  get count(): number {
    return this.ledger?.count ?? 0;
  }

  async load(policy?: Policy): Promise<LetterLedger> {
    const { LetterLedger } = await import('../driver/letter-ledger.js');
    this.ledger ??= new LetterLedger(this.engine, this.limit);
    if (policy) this.ledger.expect(policy);
    return this.ledger;
  }

  hear(message: unknown, from: Delivery): void {
    this.ledger?.add(message as LetterReport, from);
  }

  judge(job: Job): void {
    this.ledger?.judge(job);
  }

  rows(): PlanNode {
    const source = { streaming: false, oneShot: false, open: () => (this.ledger as LetterLedger).open() };
    return transform([], builtin('feed'), { count: () => 1, source, refine: async () => void (await this.load()) });
  }
}

/** The driver's side of one rate limit. */
class RateKeeper implements Overseer {
  readonly id = nextId++;
  private schedule: Schedule | undefined;

  async load(): Promise<void> {
    const { Schedule } = await import('../calls/schedule.js');
    this.schedule ??= new Schedule();
  }

  hear(perSecond: unknown): number {
    return (this.schedule as Schedule).book(perSecond as number);
  }
}

const rates = new WeakMap<object, RateKeeper>();

/** What a node needs for these options. `refine` must run before its first task. */
function oversight({ when, rateLimit, letters, ...plain }: CallOptions) {
  const origin = currentOrigin();
  const rate = rateLimit && (rates.get(rateLimit.given) ?? new RateKeeper());
  if (rate) rates.set(rateLimit.given, rate);
  const policy: Policy = {
    ...plain,
    id: nextId++,
    label: describeOrigin(origin),
    site: origin.site(),
    rate: rate && { id: rate.id, perSecond: rateLimit.given.perSecond, slots: rateLimit.slots },
    letters: letters && { id: letters.id, limit: letters.limit },
  };
  const refine = async (): Promise<void> => void (await Promise.all([rate?.load(), letters?.load(policy)]));
  return { policy, refine, overseers: [rate, letters].filter((each) => each !== undefined) };
}

/** As `element`, or with `mapBatches` for a batch at a time. */
export function guarded(parent: PlanNode, type: CallType, fn: Callback, options: CallOptions, given: NodeTraits = {}) {
  const { policy, ...about } = oversight({ ...options, queryJob: parent.query?.job });
  const partitioner = type === 'filter' || type.endsWith('Values') ? parent.partitioner : undefined;
  const traits = { partitioner, ...given };
  const shrinks = Boolean(options.skips || options.letters) || (type !== 'map' && type !== 'mapValues');
  const unsteady = Boolean((options.skips || options.letters) && (policy.retry || policy.timeout || policy.rate));
  const own = { ...traits, ...about, shrinks, unsteady, serial: options.concurrency === 1 };
  const results = transform([parent], builtin('guarded', type, fn, options.when, policy), own);
  if (type === 'map' || type === 'filter' || type === 'mapValues') return results;
  return element(results, type === 'mapBatches' ? 'flatMap' : type, builtin('identity'), traits);
}

/** Makes a file source, which is new and still deferred, give its bad rows to `letters`. */
export function settingAside(source: PlanNode, letters: LetterKeeper): PlanNode {
  const { policy, refine, overseers } = oversight({ letters });
  const operator = source.operator as DeferredOperator;
  const resolve = async (first: Planning): Promise<PlanNode> => {
    const reading = await operator.resolve(first);
    const plain = reading.operator as TransformOperator;
    const both = async (planning: Planning) => void (await Promise.all([refine(), plain.refine?.(planning)]));
    reading.operator = { ...plain, fn: builtin('settingAside', plain.fn, policy), refine: both };
    return reading;
  };
  return Object.assign(source, { overseers, operator: { ...operator, resolve } });
}
