import type { VNode } from 'preact';
import type { MemoryInfo, PersistedInfo } from '../../scheduler/metrics.js';
import { count, plural, size } from '../format.js';
import { Meter, percent } from './marks.js';

export function Memory({ now, history }: { readonly now: MemoryInfo; readonly history: readonly MemoryInfo[] }): VNode {
  const samples = [history[0] ?? now, ...history, now];
  const used = (sample: MemoryInfo): number => sample.storage + sample.execution;
  const peak = Math.max(...samples.map(used));
  const area = (bytes: (sample: MemoryInfo) => number): string => {
    const points = samples.map((sample, index) => `L${index} ${100 - (96 * bytes(sample)) / Math.max(1, peak)}`);
    return `M0 100${points.join('')}V100z`;
  };
  return (
    <section class="panel memory" aria-label="Memory">
      <header>
        <h2>Memory</h2>
        <span class="quiet">
          {size(used(now))} of {size(now.budget)}
        </span>
      </header>
      <span class="meter stacked">
        <span class="cached" style={{ width: percent(now.storage, now.budget) }} />
        <span class="working" style={{ width: percent(now.execution, now.budget) }} />
      </span>
      <ul class="legend">
        <li class="cached">
          <span class="swatch" /> Cached {size(now.storage)}
        </li>
        <li class="working">
          <span class="swatch" /> Execution {size(now.execution)}
        </li>
        <li class="quiet">In the store {size(now.stored)}</li>
      </ul>
      <svg viewBox={`0 0 ${samples.length - 1} 100`} preserveAspectRatio="none" aria-hidden="true">
        <path class="working" d={area(used)} />
        <path class="cached" d={area((sample) => sample.storage)} />
      </svg>
      <p class="quiet">Recent use, idle time left out. Peak {size(peak)}.</p>
    </section>
  );
}

export function Caches({ datasets }: { readonly datasets: readonly PersistedInfo[] }): VNode {
  return (
    <section class="panel" aria-label="Cached datasets">
      <h2>Cached datasets</h2>
      {datasets.length === 0 && <p class="quiet">None. cache() and persist() keep a dataset for later jobs.</p>}
      <ul class="notes caches">
        {datasets.map((dataset) => (
          <li class="cached" key={dataset.id}>
            <header>
              <strong>{dataset.name}</strong>
              <span class="tag">{dataset.level}</span>
            </header>
            <Meter done={dataset.cachedPartitions} of={dataset.partitions} />
            <span class="quiet">
              {count(dataset.cachedPartitions)} of {plural(dataset.partitions, 'partition')},{' '}
              {size(dataset.memoryBytes)} in memory, {size(dataset.diskBytes)} in the store
            </span>
          </li>
        ))}
      </ul>
    </section>
  );
}
