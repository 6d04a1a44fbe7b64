// A shuffle or a cache keeps what its callbacks made of the variables as they were then. This notices when one has changed.

import type { Class } from '../codec/classes.js';
import { decodeValue, encodeValue } from '../codec/rows.js';
import { analyse } from '../functions/analyse.js';
import type { FunctionPart, PackedValues, Ref } from '../functions/packed-values.js';
import type { Use } from '../functions/use.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import type { Bundle } from '../scheduler/step.js';
import { callbacksIn, type JobBundles, type Labelled } from './job-bundles.js';
import { inputsOf } from './resolutions.js';

/** A callback that captures something, as an earlier job shipped it. */
interface Reading extends Labelled {
  readonly packed: PackedValues;
  readonly root: Ref;
  readonly code: string;
}

/** Checking means shipping again, so it is done for the nearest callbacks only, and not for those with much data. */
const MAX_READINGS = 16;
const MAX_DATA_BYTES = 1 << 20;

/** By shuffle node, or by a kept node's `Persisted`. */
const readings = new WeakMap<object, readonly Reading[]>();

/** Notes what each shuffle and cache of a pass is about to be made from. `nodes` has parents first. */
export function noteReadings(
  nodes: readonly PlanNode[],
  bundles: JobBundles,
  isMade: (node: PlanNode) => boolean,
): void {
  const above = new Map<PlanNode, readonly Reading[]>();
  for (const node of nodes) {
    const holders = holdersOf(node);
    if (isMade(node)) {
      above.set(
        node,
        holders.flatMap((holder) => readings.get(holder) ?? []),
      );
      continue;
    }
    const all = [...inputsOf(node).flatMap((input) => above.get(input) ?? []), ...readingsOf(node, bundles)];
    // A loop makes the same callback again for each round, and means each to keep the values of its own.
    const latest = [...new Map(all.map((reading) => [reading.code, reading])).values()].slice(-MAX_READINGS);
    above.set(node, latest);
    if (latest.length > 0) for (const holder of holders) readings.set(holder, latest);
  }
}

function holdersOf(node: PlanNode): object[] {
  return [node.operator.kind === 'shuffle' && node, node.persisted, node.checkpoint].filter((holder) => !!holder);
}

function readingsOf(node: PlanNode, bundles: JobBundles): Reading[] {
  return callbacksIn(valuesOf(node)).flatMap((value) => {
    const { contents, index = 0 } = bundles.locate(value) ?? {};
    if (!contents || 'values' in contents || (contents.packed.data?.length ?? 0) > MAX_DATA_BYTES) return [];
    const { packed } = contents;
    const part = packed.parts[packed.roots[index]];
    if (part.kind !== 'function' || part.variables.length === 0) return [];
    return { value, origin: node.origin, packed, root: packed.roots[index], code: part.code };
  });
}

interface Shipper {
  readonly settings: { readonly classes: readonly Class[] };
  ship(values: readonly Labelled[]): Bundle;
}

export function warnOfStaleVariables(
  nodes: readonly PlanNode[],
  isMade: (node: PlanNode) => boolean,
  shipper: Shipper,
  job: Job,
): void {
  const kept = new Set(
    nodes.filter(isMade).flatMap((node) => holdersOf(node).flatMap((each) => readings.get(each) ?? [])),
  );
  if (kept.size === 0) return;
  const fresh = callbacksIn(nodes.filter((node) => !isMade(node)).flatMap(valuesOf));
  const earlier = [...kept].filter(({ value }) => !fresh.some((fn) => fn !== value && `${fn}` === `${value}`));
  if (earlier.length === 0) return;
  let now: PackedValues;
  try {
    ({ packed: now } = shipper.ship(earlier).contents as { packed: PackedValues });
  } catch {
    // The job does not need these callbacks, so it must not fail if they can no longer be shipped.
    return;
  }
  for (const [index, { packed, root, origin }] of earlier.entries()) {
    const name = new Comparison([packed, now], shipper.settings.classes).changedIn(root, now.roots[index]);
    if (name === undefined) continue;
    const message =
      `'${name}' has changed since an earlier action ran ${origin.name}, and ${job.info.name} reuses the rows that were ` +
      `shuffled or kept then. To use the new value, call ${origin.name} again and go on from there. To keep the old one, copy it to a const for the callback.`;
    job.warn('STALE_VARIABLE', origin, message, name);
  }
}

/** Compares two bundles. What travels in different forms in them is taken to be the same. */
class Comparison {
  private readonly data: (unknown[] | undefined)[] = [];
  private readonly seen = new Set<Ref>();

  constructor(
    private readonly packs: readonly [PackedValues, PackedValues],
    private readonly classes: readonly Class[],
  ) {}

  /** The first variable that differs, of a function or its helpers. `name` is that of the value itself. */
  changedIn(before: Ref, after: Ref, name = '', use?: Use): string | undefined {
    const [a, b] = [this.packs[0].parts[before], this.packs[1].parts[after]];
    if (this.seen.has(before)) return undefined;
    if (a.kind !== 'data') this.seen.add(before);
    if (a.kind === 'function' && b.kind === 'function') {
      if (a.code !== b.code) return name || undefined;
      return first(a.variables, ({ name: inner, value }) => {
        const other = b.variables.find((each) => each.name === inner);
        return other && !keeps(a, inner)
          ? this.changedIn(value, other.value, inner, analyse(a.code).free.get(inner)?.use)
          : undefined;
      });
    }
    if (a.kind === 'object' && b.kind === 'object') {
      const keyOf = (side: number, key: Ref) => Reflect.get(this.packs[side].parts[key], 'value');
      return first(a.properties, ({ key, value }) => {
        const other = b.properties.find((each) => keyOf(1, each.key) === keyOf(0, key))?.value;
        return value === undefined || other === undefined
          ? undefined
          : this.changedIn(value, other, `${name}.${keyOf(0, key)}`, use?.members.get(keyOf(0, key)));
      });
    }
    const [was, is] = [this.contentOf(0, before), this.contentOf(1, after)];
    return was && is && this.changedPart(was[0], is[0], name, use);
  }

  /** Of an object, only the members that the code names count. */
  private changedPart(was: unknown, is: unknown, name: string, use: Use | undefined): string | undefined {
    const isRecord = [was, is].every((value) => value && Object.getPrototypeOf(value) === Object.prototype);
    if (isRecord && use && !use.whole && ![...use.members.values()].some(({ called }) => called)) {
      return first([...use.members], ([key, member]) =>
        this.changedPart(Reflect.get(was as object, key), Reflect.get(is as object, key), `${name}.${key}`, member),
      );
    }
    // A date may travel as its number.
    const [a, b] = [was, is].map((value) => encodeValue(value instanceof Date ? +value : value, this.classes));
    return a.length !== b.length || a.some((byte, at) => byte !== b[at]) ? name : undefined;
  }

  private contentOf(side: number, ref: Ref): [unknown] | undefined {
    const { parts, data } = this.packs[side];
    const part = parts[ref];
    if (part.kind !== 'data')
      return part.kind === 'literal' ? [part.value] : part.kind === 'handle' ? [part.token] : undefined;
    this.data[side] ??= decodeValue(data as Uint8Array, this.classes) as unknown[];
    return [this.data[side][part.index]];
  }
}

function first<T>(items: readonly T[], find: (item: T) => string | undefined): string | undefined {
  return items.map(find).find(Boolean);
}

/** A memo or a scratch buffer also changes when the driver calls the function. */
function keeps({ code }: FunctionPart, name: string): boolean {
  return new RegExp(
    `(?<![\\w$.])${name.replace(/\W/g, '\\$&')}(\\.\\w+)*(\\.(set|add|push|fill)\\(|(\\[.*\\])?\\s*[?|]*=[^=>])`,
  ).test(code);
}
