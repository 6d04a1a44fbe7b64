import { existsSync, lstatSync, mkdirSync, mkdtempSync, readFileSync, readlinkSync, renameSync, rmSync } from 'node:fs';
import { lstat, mkdir, readdir, rename, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { errorCode } from './descriptors.js';
import { atProcessEnd } from './process-end.js';

/** A directory that only its user can enter, and that does not outlive its process for long. */
export interface ScratchDirectory {
  readonly path: string;
  /** Makes it again if a cleaner of old files has removed it. */
  restore(): void;
  remove(): Promise<void>;
}

const REMOVAL = { recursive: true, force: true, maxRetries: 3 };
const claimed = new Set<string>();
let stopWatching: (() => void) | undefined;

/**
 * Makes a directory in `parent`. Its name says which process owns it, so there is no moment at which it exists
 * without an owner. Those with the same `prefix` whose process is gone are removed, after `salvage` has seen them.
 */
export async function claimDirectory(
  parent: string,
  prefix: string,
  salvage?: (abandoned: string) => Promise<void>,
): Promise<ScratchDirectory> {
  // Windows refuses to make the root of a drive, even though it is there.
  if (!existsSync(parent)) await mkdir(parent, { recursive: true });
  const family = `${prefix}-${processSpace()}-`;
  await sweep(parent, family, salvage);
  // First, and with no wait after it, so that no signal finds a directory that is not listed.
  stopWatching ??= atProcessEnd(removeAllNow);
  const path = mkdtempSync(join(parent, `${family}${process.pid}-${startTime(process.pid) ?? 0}-`));
  claimed.add(path);
  const { uid } = await lstat(path);
  let removed = false;
  return {
    path,
    restore() {
      if (removed) return;
      const entry = lstatSync(path, { throwIfNoEntry: false });
      if (!entry) mkdirSync(path, { recursive: true, mode: 0o700 });
      else if (!entry.isDirectory() || entry.uid !== uid)
        throw new Error(`${path} has been replaced by something that is not ours.`);
    },
    async remove() {
      removed = true;
      // Renamed first, so that a worker that is still writing cannot add to it.
      await rename(path, `${path}_`).catch(() => {});
      await rm(`${path}_`, REMOVAL);
      await rm(path, REMOVAL);
      claimed.delete(path);
      if (claimed.size > 0) return;
      stopWatching?.();
      stopWatching = undefined;
    },
  };
}

function removeAllNow(): void {
  for (const path of claimed) {
    attempt(() => renameSync(path, `${path}_`));
    attempt(() => rmSync(`${path}_`, REMOVAL));
    attempt(() => rmSync(path, REMOVAL));
  }
}

async function sweep(parent: string, family: string, salvage?: (abandoned: string) => Promise<void>): Promise<void> {
  for (const name of await readdir(parent).catch(() => [])) {
    const owner = name.startsWith(family) && /^(\d+)-(\d+)-\w{6}_?$/.exec(name.slice(family.length));
    if (!owner || isAlive(Number(owner[1]), owner[2])) continue;
    const path = join(parent, name);
    try {
      const entry = await lstat(path);
      if (!entry.isDirectory() || entry.uid !== (process.getuid?.() ?? entry.uid)) continue;
      await salvage?.(path);
      await rm(path, REMOVAL);
    } catch {
      // Another process is sweeping it too, or a later one will.
    }
  }
}

function isAlive(pid: number, started: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (errorCode(error) === 'ESRCH') return false;
  }
  // Process ids are reused. Linux says when the present holder started.
  const actual = startTime(pid);
  // One that has ended keeps its id until its parent asks how.
  if (/\) Z /.test(attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1')) ?? '')) return false;
  return started === '0' || actual === undefined || actual === started;
}

function startTime(pid: number): string | undefined {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  // Field 22, counted from the end of field 2, a command name that may hold spaces.
  return stat?.slice(stat.lastIndexOf(')') + 2).split(' ')[19];
}

/** A process id means something only on one host and in one container, and a directory may be shared among several. */
function processSpace(): string {
  const identity = `${hostname()} ${attempt(() => readlinkSync('/proc/self/ns/pid'))}`;
  // FNV-1a, since loading node:crypto would slow every start.
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(identity)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(36);
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
