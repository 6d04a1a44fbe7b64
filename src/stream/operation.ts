// A stream is a graph of these. It only describes: each query that is started makes nodes of it, anew for each batch.

import type { Callback } from '../executor/transform.js';
import type { PlanNode } from '../lineage/node.js';
import type { LetterKeeper } from '../operators/guarded.js';
import type { Origin } from '../scheduler/step.js';
import type { Timing } from './options.js';
import type { StatefulStep } from './steps/step.js';

interface Call {
  readonly origin: Origin;
  readonly parents: readonly Operation[];
}

export interface SourceOperation extends Call {
  readonly kind: 'source';
  /** As the user gave it. */
  readonly source: unknown;
  /** Set for an iterable: gives its rows to one query. */
  readonly rows?: () => Promise<{ readonly rows: unknown; readonly missed?: string }>;
  readonly timing: Timing;
}

/** A row-by-row operator, or the user's `transform`. */
export interface BatchOperation extends Call {
  readonly kind: 'batch';
  apply(rows: PlanNode): PlanNode;
  /** Gives its rows new event times. */
  readonly time?: Callback | string;
  /** Its rows are those of its parent, each paired with a key. */
  readonly addsKey?: boolean;
}

export interface StepOperation extends Call {
  readonly kind: 'step';
  readonly step: StatefulStep;
  /** Whether it takes pairs. */
  readonly keyed: boolean;
  readonly late: LetterKeeper | undefined;
  /** Whether it gives a window several times. */
  readonly updates?: boolean;
}

export type Operation = SourceOperation | BatchOperation | StepOperation | (Call & { readonly kind: 'union' });

export function parentsOf({ parents }: Operation): readonly Operation[] {
  return parents;
}
