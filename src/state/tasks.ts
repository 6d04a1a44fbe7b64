import type { Feed, Workspace } from '../shuffle/workspace.js';
import { openSegments } from '../storage/segment-store.js';
import type { Surroundings } from '../summaries/accumulator.js';
import { DuplicateRouter, updateDuplicates } from './duplicates.js';
import { updateWindows, WindowRouter } from './fixed-windows.js';
import { RowRouter, updateKeyedState } from './keyed-state.js';
import type { Shard } from './manifest.js';
import { outputRows } from './output-rows.js';
import type { Logic, Order, ReadOrder, Routed, RouteOrder, Updated, UpdateOrder } from './protocol.js';
import type { Router } from './router.js';
import { SegmentCache } from './segment-cache.js';
import { SessionRouter, updateSessions } from './sessions.js';
import { Shelf } from './shelf.js';
import { Sorter } from './sorter.js';
import { reshard } from './store.js';
import type { Update } from './update.js';

/** An attempt, as far as a step uses it. */
interface Attempt extends Workspace {
  readonly env: { readonly platform: Parameters<typeof openSegments>[0] };
  readonly host: { consult?(overseer: number, message: unknown): Promise<unknown> };
  onComplete(listener: () => unknown): void;
}

export interface StepTask<O extends Order> {
  readonly attempt: Attempt;
  readonly surroundings: Surroundings;
  readonly partition: number;
  readonly order: O;
  readonly logic: Logic;
  readonly input: Feed;
}

/** By worker. The calling thread may be that of several contexts. */
const caches = new WeakMap<object, SegmentCache>();

async function shelfFor({ attempt, order: { segments, keeper, allowance } }: StepTask<Order>): Promise<Shelf> {
  const { env, host, limits } = attempt;
  const cache = caches.get(env) ?? new SegmentCache(limits.operator);
  caches.set(env, cache);
  const checkpoint = segments && {
    name: segments.checkpoint,
    isRemote: segments.kind !== 'fs' || segments.name.startsWith('s3://'),
    files: await openSegments(env.platform, segments),
  };
  const handOver = host.consult && ((block: number) => host.consult?.(keeper, block) as Promise<unknown>);
  const shelf = new Shelf({ workspace: attempt, cache, checkpoint, handOver, allowance });
  attempt.onComplete(() => shelf.close());
  return shelf;
}

function routerFor({ logic, order, surroundings, partition }: StepTask<RouteOrder>, shelf: Shelf): Router {
  if (logic[0] === 'window') return new WindowRouter(logic, shelf, order, surroundings);
  if (logic[0] === 'session') return new SessionRouter(logic, shelf, order, surroundings);
  return logic[0] === 'state' ? new RowRouter(shelf, order) : new DuplicateRouter(logic, shelf, order, partition);
}

function apply(logic: Logic, update: Update): Promise<Shard> {
  if (logic[0] === 'window') return updateWindows(logic, update);
  if (logic[0] === 'session') return updateSessions(logic, update);
  return logic[0] === 'state' ? updateKeyedState(logic, update) : updateDuplicates(logic, update);
}

export async function* routeRows(task: StepTask<RouteOrder>): AsyncIterable<Routed[]> {
  const router = routerFor(task, await shelfFor(task));
  await task.input(router);
  yield [await router.finish()];
}

export async function* updateShard(task: StepTask<UpdateOrder>): AsyncIterable<Updated[]> {
  const { order, surroundings, partition } = task;
  const shelf = await shelfFor(task);
  const given = order.shard;
  const before = 'earlier' in given ? await reshard(shelf, given.earlier, partition, given.shards) : given;
  const output = new Sorter(shelf, 'batch');
  const shard = await apply(task.logic, { ...order, shard: before, shelf, surroundings, output });
  const outputs = await output.finish();
  yield [{ shard, outputs, milestones: output.milestones, count: output.count }];
}

export async function* readOutput(task: StepTask<ReadOrder>): AsyncIterable<unknown[]> {
  yield* outputRows(await shelfFor(task), task.order);
}
