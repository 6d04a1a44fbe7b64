// The driver loads this only for a job whose callbacks may change something, or take too many arguments.

import type { ScopeReader } from '../functions/scope-reader.js';
import type { PlanNode } from '../lineage/node.js';
import { arrayHabit } from './array-habits.js';
import type { Knowing } from './builtin-needs.js';
import { type CapturedChange, capturedChanges } from './captured-changes.js';
import { knowing, type LineageView } from './lineage-view.js';
import { LiveReader } from './live-code.js';
import { callsOf, type Traced, trace } from './operator-calls.js';
import { planCopies, type RowCopies } from './sharing.js';

/** What one job's callbacks do besides giving results. */
export class CallbackReview {
  private readonly traces = new Map<PlanNode, Traced | undefined>();
  private readonly know: Knowing;

  constructor(
    private readonly lineage: LineageView,
    scopes: () => ScopeReader | undefined,
  ) {
    const [shipped, live] = [knowing(lineage), new LiveReader(scopes)];
    this.know = (fn) =>
      typeof fn === 'function' && 'values' in (lineage.find(fn)?.contents ?? {}) ? live.callback(fn) : shipped(fn);
  }

  /** `nodes` has parents first. */
  copies(nodes: readonly PlanNode[]): Map<PlanNode, RowCopies> {
    return planCopies(nodes, this.lineage, (node) => this.traced(node));
  }

  habit(node: PlanNode): string | undefined {
    return arrayHabit(node, this.know);
  }

  /** For each node that has been through `copies`. */
  *changes(): Iterable<readonly [PlanNode, CapturedChange]> {
    for (const [node, traced] of this.traces) {
      for (const change of traced ? capturedChanges(traced, node.sideEffects === true) : []) yield [node, change];
    }
  }

  private traced(node: PlanNode): Traced | undefined {
    if (!this.traces.has(node)) {
      const calls = callsOf(node);
      this.traces.set(node, calls.length > 0 ? trace(calls, this.know) : undefined);
    }
    return this.traces.get(node);
  }
}
