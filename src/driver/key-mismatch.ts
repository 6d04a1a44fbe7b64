import type { PlanNode } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';

/** Warns of each operator whose sides' keys, or some part of them, had no type in common. See executor/key-kinds.ts. */
export function warnOfKeyMismatch(job: Job, nodes: readonly PlanNode[]): void {
  const places = new Map<string, { node: number; path: string; sides: string[][] }>();
  for (const noted of job.keyKinds) {
    const [node, path, side, kind] = JSON.parse(noted);
    const place = places.get(`${node} ${path}`) ?? { node, path, sides: [] as string[][] };
    places.set(`${node} ${path}`, place);
    place.sides[side] = [...(place.sides[side] ?? []), kind];
  }
  for (const { node, path, sides } of places.values()) {
    const [first, ...others] = sides.filter(Boolean);
    const other = others.find((kinds) => !kinds.some((kind) => first.includes(kind)));
    if (!other) continue;
    const { origin } = nodes.find(({ id }) => id === node) ?? job;
    const message =
      `${origin.name} compares keys${path && ` whose part "${path}" is`} of type ${first.sort().join(' or ')} on one side and ` +
      `${other.sort().join(' or ')} on the other, which are never equal. Convert one side, as with Number(), BigInt() or String().`;
    job.warn('TYPE_MISMATCH', origin, message, 'keys');
  }
}
