// A cancelled job loses the partitions that it was computing. So where each query cancels the one before, as on a page, a
// cache might never fill. Once that has happened to a cache, a job of its own fills it, and queries wait for that job.
// This loads on first use.

import { builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import type { JobInfo } from '../scheduler/metrics.js';
import { backgroundTimer } from '../scheduler/platform.js';
import { type Persisted, postOrder } from '../scheduler/step.js';
import type { Planner } from './planner.js';
import { inputsOf } from './resolutions.js';

/** How long a fill goes on after the last query that wanted it was cancelled. It doubles each time that was too short. */
const GRACE_MS = 2000;
const UNWANTED = new DOMException('No query has wanted this cache for a while.', 'AbortError');

/** The engine, as far as a fill uses it. */
interface Host {
  run<T>(
    request: { signal: AbortSignal; origin: Persisted['origin'] },
    body: (planner: Planner) => Promise<T>,
  ): Promise<T>;
  fullyCached(persisted: Persisted): boolean;
}

const fills = new WeakMap<Persisted, Fill>();

class Fill {
  readonly done: Promise<JobInfo>;
  state: 'running' | 'ended' | 'abandoned' | 'unfit' = 'running';
  private readonly stop = new AbortController();
  private users = 0;
  private wantedUntil = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    node: PlanNode,
    kept: Persisted,
    first: Planner,
    host: Host,
    readonly grace: number,
  ) {
    const { origin } = kept;
    const root = withOrigin(origin, () => transform([node], builtin('count')));
    this.done = host.run({ signal: this.stop.signal, origin }, async (planner) => {
      // Callbacks are as they were when the query started.
      planner.bundles.inherit(first.bundles);
      await planner.rows(root);
      return planner.job.info;
    });
    const end = (state: Fill['state']): void => {
      if (this.state === 'running') this.state = state;
      clearTimeout(this.timer);
    };
    this.done.then(
      () => end(host.fullyCached(kept) ? 'ended' : 'unfit'),
      () => end('ended'),
    );
  }

  /** Keeps it going until the query ends, and after a cancellation a little longer. */
  serve({ job }: Planner, signal: AbortSignal | undefined): void {
    this.users++;
    clearTimeout(this.timer);
    job.onEnd(() => {
      if (signal?.aborted) this.wantedUntil = Date.now() + this.grace;
      if (--this.users > 0 || this.state !== 'running') return;
      this.timer = backgroundTimer(
        () => {
          this.state = 'abandoned';
          this.stop.abort(UNWANTED);
        },
        Math.max(0, this.wantedUntil - Date.now()),
      );
    });
  }
}

/** Resolves once the kept nodes, whose filling has been cancelled before, are as full as they get. */
export async function awaitFills(
  nodes: readonly PlanNode[],
  planner: Planner,
  signal: AbortSignal | undefined,
  host: Host,
): Promise<void> {
  const running = nodes.flatMap((node) => {
    const kept = node.checkpoint ?? node.persisted;
    if (!kept) return [];
    let fill = fills.get(kept);
    if (fill?.state !== 'running') {
      // A query that cannot be cancelled fills it as it goes. Filling one that does not fit would only double the work.
      if (!signal || fill?.state === 'unfit' || !mayRunAlone(node)) return [];
      fill = new Fill(node, kept, planner, host, fill?.state === 'abandoned' ? 2 * fill.grace : GRACE_MS);
      fills.set(kept, fill);
    }
    fill.serve(planner, signal);
    return fill.done;
  });
  const { info } = planner.job;
  for (const { warnings, counters } of await Promise.all(running)) {
    if (planner.job.ending) return;
    info.warnings.push(...warnings);
    for (const [name, counter] of Object.entries(counters)) info.counters[name] ??= { ...counter };
  }
}

/** A cancellation must stop at once whatever has effects, and close a source of the user's. */
function mayRunAlone(node: PlanNode): boolean {
  return postOrder(node, inputsOf).every(
    ({ sideEffects, operator }) =>
      !sideEffects && !(operator.kind === 'transform' && operator.source?.streaming && !operator.source.finite),
  );
}
