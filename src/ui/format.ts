import type { Site } from '../scheduler/metrics.js';
import { formatBytes } from '../storage/byte-size.js';

export function size(bytes: number): string {
  return formatBytes(bytes).replace(/[A-Z]/, ' $&');
}

export function count(amount: number): string {
  // By hand, since loading a locale costs Node more than a tiny job does.
  return String(amount).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

export function duration(ms: number): string {
  if (ms < 999.5) return `${ms < 10 ? Number(Math.max(0, ms).toFixed(1)) : Math.round(ms)} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  if (minutes >= 48 * 60) return `${count(Math.floor(minutes / (24 * 60)))} days`;
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Such as "etl.ts:12". */
export function shortSite(site: Site | undefined): string {
  return site ? `${site.file.replace(/\?.*/, '').split(/[\\/]/).pop()}:${site.line}` : '';
}
