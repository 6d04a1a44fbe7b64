// The datasets that a `transform` uses beside its batch. Each is computed once, for as long as it keeps being used.

import type { Engine } from '../driver/engine.js';
import { dependencyOf } from '../driver/resolutions.js';
import { analyse } from '../functions/analyse.js';
import { sourceOf } from '../functions/members.js';
import { Builtin, builtin } from '../lineage/builtin.js';
import { type PlanNode, transform } from '../lineage/node.js';
import { withOrigin } from '../lineage/origin.js';
import { HashPartitioner } from '../lineage/partitioners.js';
import { isKept } from '../lineage/regions.js';
import { keyedShuffle } from '../operators/shuffles.js';
import type { Persisted } from '../scheduler/step.js';
import type { Outer } from '../shuffle/join-probe.js';

interface Table {
  used: boolean;
  /** For joins. */
  shuffle?: PlanNode;
  /** For any other use, unless the user keeps it. */
  persisted?: Persisted;
}

/** A function that names nothing else does the same each time that it is made. */
const CONSTANT_NAMES = /^(Number|String|Boolean|BigInt|Array|Object|JSON|Math|parseInt|parseFloat|undefined)$/;

/** Those of one `transform` in one query. */
export class Tables {
  private readonly tables = new Map<PlanNode, Table>();
  /** Nodes with greater ids were made by the call under way. */
  private since = 0;

  constructor(private readonly engine: Engine) {}

  /** Runs `use` for the lineage of one call, which was given `input`, and then lets go of the tables that it did not use. */
  during(input: PlanNode, use: () => void): void {
    this.since = input.id;
    for (const table of this.tables.values()) table.used = false;
    use();
    for (const [node, table] of this.tables) if (!table.used) this.drop(node, table);
  }

  /** A join in which rows stay in their order. Each worker builds the table once, and keeps it between batches. */
  join(rows: PlanNode, given: PlanNode, side: number, outer: Outer): PlanNode {
    const known = this.known(given);
    const node = known ?? given;
    const table = this.use(node);
    if (!known) for (const parent of node.parents) this.keepInputs(parent, node);
    table.shuffle ??= keyedShuffle(node, new HashPartitioner(this.engine.settings.parallelism));
    const id = keptId(table.shuffle);
    return transform([rows, table.shuffle], builtin('broadcastJoin', ...outer, side, false), {
      reads: (partition, [, count]) => [
        [0, partition],
        ...Array.from({ length: count }, (_, all) => [1, all] as const),
      ],
      param: () => id,
      detail: 'join with a table',
    });
  }

  /** Keeps `node`, or if the next call may make another, what that is made from. `reader` has it as a parent. */
  keepInputs(node: PlanNode, reader: PlanNode): void {
    // A call's inner nodes, such as a shuffle, are for that call alone.
    const isInner = node.origin === reader.origin;
    const kept = isInner ? undefined : this.known(node);
    if (!kept) {
      if (!isInner) this.use(node);
      for (const parent of node.parents) this.keepInputs(parent, node);
      return;
    }
    const table = this.use(kept);
    if (!isKept(kept)) {
      kept.persisted = withOrigin(kept.origin, () => this.engine.persist('MEMORY_AND_DISK', kept.name));
      table.persisted = kept.persisted;
    }
    if (kept !== node)
      Object.assign(node, {
        operator: { kind: 'transform', fn: builtin('concat') },
        parents: [kept],
        records: undefined,
      });
  }

  close(): void {
    for (const [node, table] of this.tables) this.drop(node, table);
  }

  private use(node: PlanNode): Table {
    const table = this.tables.get(node) ?? { used: true };
    this.tables.set(node, table);
    return Object.assign(table, { used: true });
  }

  private drop(node: PlanNode, { shuffle, persisted }: Table): void {
    const { engine } = this;
    this.tables.delete(node);
    if (shuffle) engine.backend.release?.([dependencyOf(shuffle) ?? []].flat(), { job: keptId(shuffle) });
    if (!persisted || node.persisted !== persisted) return;
    engine.unpersist(persisted);
    node.persisted = undefined;
  }

  /** The node itself if it was made outside the function, or one of an earlier call that is sure to have its rows. */
  private known(node: PlanNode): PlanNode | undefined {
    if (node.id < this.since) return node;
    return [...this.tables.keys()].find((other) => other.id < this.since && this.isSame(node, other));
  }

  private isSame(node: PlanNode, other: PlanNode): boolean {
    if (node === other || node.id < this.since) return node === other;
    const recipe = recipeOf(node);
    return (
      recipe !== undefined &&
      isAlike(recipe, recipeOf(other)) &&
      node.parents.length === other.parents.length &&
      node.parents.every((parent, index) => this.isSame(parent, other.parents[index]))
    );
  }
}

/** Workers keep a table as they keep what a job has made, under an id that no job has. */
function keptId(shuffle: PlanNode): number {
  return -2 - shuffle.id;
}

/** All that decides a node's rows, but for its parents. Undefined where some of that is hidden in a closure. */
function recipeOf({ operator, request }: PlanNode): unknown {
  if (operator.kind === 'element' || operator.kind === 'shuffle') return operator;
  if (operator.kind !== 'transform') return request;
  return operator.param || operator.source || operator.reads || operator.count ? undefined : operator.fn;
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return (
    Array.isArray(value) || value instanceof Builtin || (!!value && Object.getPrototypeOf(value) === Object.prototype)
  );
}

function isConstant(fn: () => unknown): boolean {
  try {
    return [...analyse(sourceOf(fn)).free.keys()].every((name) => CONSTANT_NAMES.test(name));
  } catch {
    return false;
  }
}

function isAlike(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a === 'function') return typeof b === 'function' && `${a}` === `${b}` && isConstant(a as () => unknown);
  if (a instanceof URL) return b instanceof URL && a.href === b.href;
  if (!isPlain(a) || !isPlain(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => isAlike(a[key], b[key]));
}
