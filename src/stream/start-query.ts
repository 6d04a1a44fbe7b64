import type { Engine } from '../driver/engine.js';
import { currentOrigin } from '../lineage/origin.js';
import { BatchLoop } from './batch-loop.js';
import { Meter } from './meter.js';
import type { Operation } from './operation.js';
import type { Query, Running } from './options.js';

const SLOW_STOP =
  'stop() has waited ten seconds for the sink to return. If the sink is waiting for stop() in turn, neither ever ends: ' +
  'call query.stop() there without waiting for it. To leave a slow sink behind, abort the signal of start.';

export function startQuery(engine: Engine, root: Operation, options: Running): Query {
  const origin = currentOrigin();
  const meter = new Meter(engine, origin, options.name);
  let loop: BatchLoop | undefined;
  let running: ReturnType<BatchLoop['run']> | undefined;
  let isCancelled = (): boolean => true;
  const job = engine.run({ signal: options.signal, origin }, (planner) => {
    loop = new BatchLoop(engine, root, options, planner, meter);
    running = loop.run();
    let wasEnded = false;
    // The job also ends when the loop does, and then this has been settled already.
    const unsubscribe = planner.job.onEnd(() => {
      wasEnded = true;
    });
    isCancelled = () => wasEnded;
    return running.finally(unsubscribe);
  });
  const finish = async (): Promise<void> => {
    try {
      meter.finish(await job);
    } catch (error) {
      // A job that is cancelled does not wait for its body.
      await running?.catch(() => {});
      meter.finish(isCancelled() ? 'stopped' : 'failed', error);
      // A failure that nobody awaits should be heard of, but whoever cancelled the query knows.
      if (isCancelled()) done.catch(() => {});
      throw error;
    } finally {
      loop = undefined;
      engine.closers.splice(engine.closers.indexOf(closed), 1);
    }
  };
  const closed = (): Promise<void> => done.catch(() => {});
  const done = finish();
  engine.closers.push(closed);
  return {
    done,
    stop() {
      loop?.stop();
      if (loop?.sinkCaller.isInside()) return Promise.resolve();
      loop?.sinkCaller.ifStuck(done, () => engine.reviewer?.report('slow-stop', origin, SLOW_STOP));
      return done;
    },
    get progress() {
      return meter.progress;
    },
  };
}
