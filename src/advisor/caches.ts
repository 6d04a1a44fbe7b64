// Whether persisted datasets earn their keep.

import type { CacheUsage } from '../scheduler/backend.js';
import type { Origin, Persisted } from '../scheduler/step.js';
import { describeSite } from '../scheduler/task-error.js';
import { formatBytes, MB } from '../storage/byte-size.js';
import type { Report } from './finding.js';
import type { FinishedJob } from './finished-job.js';

const MIN_BYTES = MB / 4;

export class Caches {
  /** The partitions that have been computed for each dataset. */
  private readonly computed = new WeakMap<Persisted, Set<number>>();
  /** By site: a large dataset that was persisted there, or undefined once any from there has been asked for again. */
  private readonly idle = new Map<string, { id: number; origin: Origin; bytes: number } | undefined>();

  constructor(private readonly usage: (persisted: Persisted) => CacheUsage) {}

  review(job: FinishedJob, report: Report): void {
    const uses = new Map<number, { persisted: Persisted; hits: number; again: number }>();
    for (const { persisted, origin } of job.planned) {
      // The engine also persists for its own ends, in the call that makes the node.
      if (persisted && persisted.origin !== origin) uses.set(persisted.id, { persisted, hits: 0, again: 0 });
    }
    for (const { cache, partition, hit } of job.stages.flatMap(({ tasks }) => tasks.flatMap((task) => task.caches))) {
      const use = uses.get(cache);
      if (!use) continue;
      const computed = this.computed.get(use.persisted) ?? new Set();
      if (hit) use.hits++;
      else if (computed.has(partition)) use.again++;
      this.computed.set(use.persisted, computed.add(partition));
    }
    const held = [...uses.values()].map(({ persisted }) => this.usage(persisted));
    for (const [index, { persisted, hits, again }] of [...uses.values()].entries()) {
      const { id, origin, level, partitions } = persisted;
      const { cachedPartitions, memoryBytes, diskBytes } = held[index];
      const site = describeSite(origin.site());
      const bytes = memoryBytes + diskBytes;
      if (hits + again > 0) this.idle.set(site, undefined);
      else if (bytes >= MIN_BYTES && !this.idle.has(site)) this.idle.set(site, { id, origin, bytes });

      // Without these, a partition was missing because its worker was lost or another job was still computing it.
      const { memory, storageFraction } = job.settings;
      const crowded =
        cachedPartitions < (this.computed.get(persisted)?.size ?? 0) || bytes > (memory * storageFraction) / 2;
      if (again === 0 || !crowded || !level.startsWith('MEMORY_ONLY')) continue;
      report(
        'cache-eviction',
        origin,
        `${again} of this dataset's ${partitions} partitions were computed again, as they did not stay in ` +
          `${formatBytes(memory)} of memory at ${level}. Use persist('MEMORY_AND_DISK_SER'), so that what does ` +
          'not fit goes to disk.',
      );
    }
  }

  /** The datasets that have not been read so far, or only the one with this id. A later job may yet read them. */
  unused(report: Report, only?: number): void {
    for (const idle of this.idle.values()) {
      if (!idle || (only !== undefined && idle.id !== only)) continue;
      const { name } = idle.origin;
      report(
        'unused-cache',
        idle.origin,
        `${name}() kept ${formatBytes(idle.bytes)} that has not been read again. Remove the call, unless a later ` +
          'action uses this same dataset.',
      );
    }
  }
}
