// Where rows must be copied, so that each is a value of its own. There are two such places: before a callback that changes
// rows which may share objects, and after one that changes objects which it has given out already.

import type { Node } from 'estree';
import { ALL_OBJECTS, type Copying } from '../executor/row-copies.js';
import { ancestors, type Located } from '../functions/syntax.js';
import type { PlanNode } from '../lineage/node.js';
import type { Change } from './flow.js';
import { isFunction } from './function-text.js';
import type { LineageView } from './lineage-view.js';
import type { Traced } from './operator-calls.js';
import { type Place, reachedFrom } from './place.js';

export interface RowCopies {
  readonly before?: Copying;
  readonly after?: Copying;
}

/** What is copied for code that cannot be read. Most of it changes nothing, so a large value is not worth its cost. */
const SOME_OBJECTS = 256;

/** `rarely` is for joins, which copy all but large values, and for captured values, whose identity may matter. */
const [NEVER, RARELY, OFTEN] = [0, 1, 2];
const REPEATING = /^(cartesian|sampleWithReplacement|sampleByKey|mapPartitions|mapBatches|generate)$/;
const JOINING = /^(hash|merge|broadcast)Join$/;
/** Their rows are decoded, or are copies. */
const FRESH = /^(sort|cogroup|mapGroups|pipe)$/;

/** It outlasts the job: a kept partition that does not fit is passed on as it was computed. */
const sharing = new WeakMap<PlanNode, number>();

/** `nodes` has parents first. `traced` is undefined for a node with no callbacks. */
export function planCopies(
  nodes: readonly PlanNode[],
  lineage: LineageView,
  traced: (node: PlanNode) => Traced | undefined,
): Map<PlanNode, RowCopies> {
  const copies = new Map<PlanNode, RowCopies>();
  for (const node of nodes) {
    if (lineage.stands(node)) continue;
    const { operator } = node;
    const name = operator.kind === 'transform' ? operator.fn.name : operator.kind === 'element' ? operator.type : '';
    const given = lineage.inputsOf(node).reduce((most, input) => Math.max(most, sharing.get(input) ?? NEVER), NEVER);
    const found = traced(node);
    // A retry and a dead letter have the row as it was.
    const seenAgain = name === 'guarded' ? OFTEN : given;
    const before = found && seenAgain > NEVER ? changedParts(found, seenAgain === OFTEN) : undefined;
    const after = found && !node.sideEffects ? reusedParts(found) : undefined;
    if (before || after) copies.set(node, { before, after });
    if (operator.kind === 'shuffle') continue;
    const own = REPEATING.test(name) || name.startsWith('flat') ? OFTEN : JOINING.test(name) ? RARELY : NEVER;
    const captures = found && (!found.complete || [...reachedFrom(found.results)].some(isCaptured));
    const inherited = FRESH.test(name) ? NEVER : given;
    sharing.set(node, Math.max(own, inherited, captures ? RARELY : NEVER));
  }
  return copies;
}

const isCaptured = ({ source }: Place): boolean => source.kind === 'captured';

function changedParts({ flow, complete }: Traced, guesses: boolean): Copying | undefined {
  const root: Copying = { objects: !complete && guesses ? SOME_OBJECTS : 0, members: [] };
  for (const { targets, how, likely } of flow.changes) {
    if (how === 'unknown' && !likely && !guesses) continue;
    for (const { source, path, isDeep } of targets) {
      if (source.kind !== 'row') continue;
      const part = path.reduce(memberOf, root);
      const objects = how === 'unknown' && !likely ? SOME_OBJECTS : how === 'unknown' || isDeep ? ALL_OBJECTS : 1;
      part.objects = Math.max(part.objects, objects);
    }
  }
  return root.objects > 0 || root.members.length > 0 ? pruned(root) : undefined;
}

function memberOf({ members }: Copying, key: string): Copying {
  if (!members.some(([name]) => name === key)) members.push([key, { objects: 0, members: [] }]);
  return members.find(([name]) => name === key)?.[1] as Copying;
}

function pruned({ objects, members }: Copying): Copying {
  return { objects, members: objects === ALL_OBJECTS ? [] : members.map(([key, part]) => [key, pruned(part)]) };
}

/** A captured object outlives any call. While a generator runs, so do its rows and its variables. */
function reusedParts({ flow, results, complete, gives }: Traced): Copying | undefined {
  const sources = [...results].map(({ source }) => source);
  const isUnread = gives === 'rows' && (!complete || sources.some(({ kind }) => kind === 'unknown'));
  const isLazy = isUnread || (gives === 'rows' && sources.some((source) => source.kind === 'made' && source.lazy));
  const given = [...reachedFrom(results)];
  let objects = isUnread ? SOME_OBJECTS : 0;
  for (const change of flow.changes) {
    const isUnknown = change.how === 'unknown';
    const outlives = (target: Place): boolean => isLazy || (isCaptured(target) && (!isUnknown || !!change.likely));
    const reused = [...change.targets].filter((target) => outlives(target) && given.some((out) => out.holds(target)));
    if (reused.length === 0 || isBuilding(change)) continue;
    objects = Math.max(objects, isUnknown && (!isLazy || !change.likely) ? SOME_OBJECTS : ALL_OBJECTS);
  }
  return objects > 0 ? { objects, members: [] } : undefined;
}

/** Whether it changes a new object, or the row in hand, before anything is yielded. */
function isBuilding({ code, node, owner, targets }: Change): boolean {
  let name: Node = owner;
  while (name.type === 'MemberExpression') name = name.object;
  const local = code.text.locals.get(name);
  const declared = code.text.nodes.find(
    (each) => each.type === 'VariableDeclarator' && code.text.locals.get(each.id) === local,
  );
  if (local?.writes !== 1 || !declared) return false;
  const isInLoopHead = declared.parent?.parent?.type === 'ForOfStatement';
  const isNew = ({ source }: Place): boolean =>
    source.kind === 'row' ? isInLoopHead : source.kind === 'made' && !!source.node && within(source.node, declared);
  // A loop that begins after the declaration, or with it, may come round to the change again.
  const repeats = (above: Located) =>
    (above.type === 'ForStatement' && above.init === declared.parent) ||
    (above.start > declared.start && (/^(For|While|Do)/.test(above.type) || isFunction(above)));
  const { end } = ancestors(node).findLast(repeats) ?? node;
  const yields = (each: Located) => each.type === 'YieldExpression' && each.end > declared.start && each.end <= end;
  return [...targets].every(isNew) && !code.text.nodes.some(yields);
}

function within(inner: Located, outer: Located): boolean {
  return ancestors(inner).includes(outer);
}
