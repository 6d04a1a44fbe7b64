import { existsSync, readFileSync } from 'node:fs';

/** How many cores a container's CPU limit amounts to. Before Node 22, `availableParallelism` ignores it. */
export function cpuQuota(root = '/sys/fs/cgroup'): number {
  const read = (file: string): string[] => (existsSync(file) ? readFileSync(file, 'utf8').trim().split(' ') : []);
  try {
    const [quota, period] = [`${root}/cpu.max`, `${root}/cpu/cpu.cfs_quota_us`, `${root}/cpu/cpu.cfs_period_us`]
      .flatMap(read)
      .map(Number);
    return quota > 0 && period > 0 ? Math.ceil(quota / period) : Infinity;
  } catch {
    return Infinity;
  }
}
