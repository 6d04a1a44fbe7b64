import type { Callback } from '../executor/callback.js';
import type { ValueRef } from '../executor/task.js';
import { Builtin } from '../lineage/builtin.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import type { Bundle, Origin } from '../scheduler/step.js';

export interface Labelled {
  readonly value: unknown;
  readonly origin: Origin;
}

interface Shipped {
  readonly bundle: Bundle;
  readonly index: number;
}

/** The callbacks of one job. Each is read once, so all the stages of the job see the same captured values. */
export class JobBundles {
  private readonly shipped = new Map<unknown, Shipped>();
  private readonly inherited = new Map<unknown, Shipped>();
  private readonly contents = new Map<number, readonly Labelled[]>();

  constructor(private readonly ship: (values: readonly Labelled[]) => Bundle) {}

  /** Reads, now, whatever these nodes need that has not been read yet. */
  add(nodes: readonly PlanNode[]): void {
    const fresh = new Map<unknown, Labelled>();
    const visit = (value: unknown, origin: Origin): void => {
      if (value instanceof Builtin) for (const arg of value.args) visit(arg, origin);
      else if (isLiteral(value) || this.shipped.has(value) || fresh.has(value)) return;
      else if (this.inherited.has(value)) this.shipped.set(value, this.inherited.get(value) as Shipped);
      else fresh.set(value, { value, origin });
    };
    for (const node of nodes) for (const value of valuesOf(node)) visit(value, node.origin);
    if (fresh.size === 0) return;
    const bundle = this.ship([...fresh.values()]);
    this.contents.set(bundle.id, [...fresh.values()]);
    for (const [index, value] of [...fresh.keys()].entries()) this.shipped.set(value, { bundle, index });
  }

  /** Takes callbacks that this job has not read yet as an earlier job read them. */
  inherit(earlier: JobBundles): void {
    for (const [value, shipped] of earlier.shipped) this.inherited.set(value, shipped);
  }

  locate(value: unknown): { readonly contents: Bundle['contents']; readonly index: number } | undefined {
    const found = this.shipped.get(value);
    return found && { contents: found.bundle.contents, index: found.index };
  }

  /** The bundles that have these values' callbacks. */
  holding(values: readonly unknown[]): Bundle['contents'][] {
    return callbacksIn(values).flatMap((fn) => this.locate(fn)?.contents ?? []);
  }

  /** What a reference to a bundle stands for, if this job shipped it. */
  find(bundle: number, index: number): Labelled | undefined {
    return this.contents.get(bundle)?.[index];
  }

  /** Adds the bundles that the reference needs to `used`. */
  refer(value: unknown, used: Set<Bundle>): ValueRef {
    if (value instanceof Builtin) return { builtin: value.name, args: value.args.map((arg) => this.refer(arg, used)) };
    const found = this.shipped.get(value);
    if (!found) return { literal: value };
    used.add(found.bundle);
    return { bundle: found.bundle.id, index: found.index };
  }
}

/** The functions among these values, and among the arguments of those that are builtins. */
export function callbacksIn(values: readonly unknown[]): Callback[] {
  return values.flatMap((value) =>
    value instanceof Builtin ? callbacksIn(value.args) : typeof value === 'function' ? (value as Callback) : [],
  );
}

function isLiteral(value: unknown): boolean {
  return value === null || !['object', 'function', 'symbol'].includes(typeof value);
}
