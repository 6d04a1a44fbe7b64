import { execFile } from 'node:child_process';

const INTERVAL = 500;

/**
 * Samples the summed RSS of all that a process has started, for peers made of several processes.
 * @param {number} root
 * @returns {() => number | undefined} stops, and gives the peak in bytes
 */
export function watchMemory(root) {
  /** @type {number | undefined} */
  let peak;
  const timer = setInterval(() => {
    execFile('ps', ['-A', '-o', 'pid=,ppid=,rss='], (error, listing) => {
      if (error) return;
      const processes = listing.split('\n').map((line) => line.trim().split(/\s+/).map(Number));
      /** @type {(parent: number) => number} */
      const below = (parent) =>
        processes.reduce((sum, [pid, ppid, rss]) => (ppid === parent ? sum + rss * 1024 + below(pid) : sum), 0);
      peak = Math.max(peak ?? 0, below(root));
    });
  }, INTERVAL).unref();
  return () => {
    clearInterval(timer);
    return peak;
  };
}
