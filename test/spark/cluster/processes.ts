import { execFileSync } from 'node:child_process';

export const SPARK = /apache\.spark|pyspark|millrace[-_](executor|driver)/;

export interface Running {
  pid: number;
  parent: number;
  command: string;
}

export function processes(): Running[] {
  const lines = execFileSync('ps', ['-Aww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8', maxBuffer: 1 << 26 });
  return [...lines.matchAll(/^\s*(\d+)\s+(\d+)\s+[^Z\s]\S*\s+(.*)/gm)].map(([, pid, parent, command]) => ({
    pid: Number(pid),
    parent: Number(parent),
    command,
  }));
}

export function descendants(roots: number[], all = processes()): Running[] {
  const children = all.filter(({ parent }) => roots.includes(parent));
  const pids = children.map(({ pid }) => pid);
  return children.length > 0 ? [...children, ...descendants(pids, all)] : [];
}

export const alive = (pids: number[]) => processes().filter(({ pid }) => pids.includes(pid));
