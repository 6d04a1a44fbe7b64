// Finds the new files of a directory, and deals them into batches.

import type { Engine } from '../../driver/engine.js';
import type { Sighting, WatchedDirectory } from '../../io/lasting.js';
import type { PlanNode } from '../../lineage/node.js';
import type { WarningCode } from '../../warning-codes.js';
import type { DatasetReader, Json, Stretch } from '../source.js';
import { type Columns, columnsAfter, filesNode, NO_COLUMNS } from './files-columns.js';
import type { Selection } from './files-glob.js';
import type { FilesPlan } from './files-plan.js';
import { placesFor } from './places.js';
import { type Entry, type Taken, TakenFiles } from './taken-files.js';

type Position = { readonly taken: Taken; readonly columns: Columns };
type Range = { readonly files: readonly Entry[]; readonly columns: Columns };

/** What browsers, editors and copying tools call a file until it is complete. */
const TEMPORARY = /(\.(tmp|temp|part|partial|filepart|crdownload|download|inprogress|swp)|~)$/i;
const BATCH_BYTES = 64 << 20;
const MAX_SCALE = 16;
/** Listing takes at most about one part in so many of the time, and looking for changed files one in a hundred. */
const LISTING_SHARE = 10;
const AUDIT_SHARE = 100;
const LEAST_AUDIT_MS = 1000;
const EVERYTHING: Selection = { takes: () => true, mayEnter: () => true };

export async function openFiles(engine: Engine, plan: FilesPlan): Promise<DatasetReader> {
  const directory = (await placesFor(engine, plan.directory)).watch(plan.directory);
  const selection = plan.pattern === undefined ? EVERYTHING : (await import('./files-glob.js')).matching(plan.pattern);
  return new FilesReader(engine, plan, directory, selection);
}

class FilesReader implements DatasetReader {
  pollMs: number;
  private position: Position | undefined;
  private taken = new TakenFiles();
  /** The new files of the last listing, the next one last. */
  private queue: string[] = [];
  /** Those that were too new to take: the version that each had, since when, and whether it has had another. */
  private unsettled = new Map<string, { version: string; since: number; isGrowing: boolean }>();
  private auditAt = 0;
  /** The versions that have been warned of. */
  private readonly changed = new Map<string, string>();
  /** The versions that were read in place of those that a position has. The next position gets them. */
  private readonly corrections: Entry[] = [];
  private wake: (() => void) | undefined;
  private isClosed = false;

  constructor(
    private readonly engine: Engine,
    private readonly plan: FilesPlan,
    private readonly directory: WatchedDirectory,
    private readonly selection: Selection,
  ) {
    this.pollMs = directory.pollMs;
  }

  async next(from: Json | undefined, scale: number): Promise<Stretch | undefined> {
    if (from !== this.position) {
      this.position = from as Position | undefined;
      this.taken = new TakenFiles(this.position?.taken);
      this.queue = [];
    }
    const { maxBytes = BATCH_BYTES * Math.min(scale, MAX_SCALE) } = this.plan;
    let batch = await this.take(maxBytes);
    if (batch.size === 0) {
      await this.list();
      batch = await this.take(maxBytes);
    }
    if (batch.size + this.corrections.length === 0 || this.isClosed) return undefined;
    const refs = Array.from(batch.values(), ({ file }) => file);
    const columns = await columnsAfter(this.engine, this.plan, refs, this.position?.columns ?? NO_COLUMNS);
    const files = Array.from(batch, ([name, { version }]): Entry => [name, version]);
    this.taken.add([...this.corrections.splice(0), ...files]);
    this.position = { taken: this.taken.json, columns };
    return { range: { files, columns } satisfies Range, position: this.position, behind: this.queue.length > 0 };
  }

  /** Nothing of a batch that runs again has been committed, so it takes its files as they are now. */
  async node(range: Json): Promise<PlanNode> {
    const { files, columns } = range as Range;
    const now = await this.directory.look(files.map(([name]) => name));
    const gone = files.filter((_, at) => !now[at]);
    if (gone.length > 0) {
      const remedy = 'Leave a file in place until its batch is committed. To have it read, add it under a new name.';
      await this.warn('MISSED_ROWS', gone, `vanished before its rows were committed, so they are missing. ${remedy}`);
    }
    const changed = files.flatMap(([name, version], at): Entry[] =>
      now[at] && now[at].version !== version ? [[name, now[at].version]] : [],
    );
    for (const [name, version] of changed) this.changed.set(name, version);
    this.corrections.push(...changed);
    if (changed.length > 0) {
      await this.warn('DOUBTFUL_INPUT', changed, 'changed before its rows were committed, and is read as it is now.');
    }
    const present = now.flatMap((sighting) => sighting?.file ?? []);
    return filesNode(this.engine, this.plan, present, columns);
  }

  async caughtUp(): Promise<void> {
    if (!(await this.directory.isMissing?.())) return;
    const message = `The directory '${this.plan.directory}' does not exist, so no file was read. Check its name, or make it.`;
    await this.tell('DOUBTFUL_INPUT', message);
  }

  close(): void {
    this.isClosed = true;
    this.wake?.();
  }

  private async list(): Promise<void> {
    const { taken, directory } = this;
    const { takes, mayEnter } = this.selection;
    const started = performance.now();
    const names = (await directory.names(mayEnter)).filter((name) => !TEMPORARY.test(name) && takes(name));
    taken.see(names);
    this.pollMs = Math.max(directory.pollMs, LISTING_SHARE * (performance.now() - started));
    const fresh = names.filter((name) => !taken.versions.has(name));
    // A name that was gone and is back belongs to a new file, unless it is the very same.
    const back = names.filter((name) => taken.gone.has(name));
    for (const [at, sighting] of (back.length > 0 ? await directory.look(back) : []).entries()) {
      if (sighting?.version === taken.versions.get(back[at])) taken.gone.delete(back[at]);
      else fresh.push(back[at]);
    }
    this.queue = fresh.sort().reverse();
    const waiting = new Set(fresh);
    this.unsettled = new Map([...this.unsettled].filter(([name]) => waiting.has(name)));
    if (performance.now() >= this.auditAt) await this.audit(names.filter((name) => !waiting.has(name)));
  }

  /** Warns of files that have changed since they were read. */
  private async audit(names: readonly string[]): Promise<void> {
    const { taken, changed } = this;
    const started = performance.now();
    const now = names.length > 0 ? await this.directory.look(names) : [];
    this.auditAt = performance.now() + Math.max(LEAST_AUDIT_MS, AUDIT_SHARE * (performance.now() - started));
    for (const name of changed.keys()) if (taken.gone.has(name) || !taken.versions.has(name)) changed.delete(name);
    const found = names.flatMap((name, at): Entry[] => {
      const version = now[at]?.version;
      return !version || version === taken.versions.get(name) || version === changed.get(name) ? [] : [[name, version]];
    });
    if (found.length === 0) return;
    for (const [name, version] of found) changed.set(name, version);
    const remedy = 'Give each file a new name, and rename it into place once it is complete, or raise `settle`.';
    await this.warn(
      'MISSED_ROWS',
      found,
      `changed after it was read, and is not read again, so rows may be missing. ${remedy}`,
    );
  }

  /** From the head of the queue. It waits for a file that is too new only if it has nothing else to give. */
  private async take(maxBytes: number): Promise<Map<string, Sighting>> {
    const { queue } = this;
    const batch = new Map<string, Sighting>();
    const hasRoom = () => batch.size < this.plan.maxFiles && (batch.size === 0 || bytes < maxBytes);
    let bytes = 0;
    while (queue.length > 0 && hasRoom() && !this.isClosed) {
      const names = queue.slice(-Math.min(64, this.plan.maxFiles - batch.size)).reverse();
      const sightings = await this.directory.look(names);
      const waits = sightings.map((sighting, at) => this.waitFor(names[at], sighting));
      for (const [at, sighting] of sightings.entries()) {
        if (!hasRoom()) break;
        if (waits[at] > 0 && waits[at] < Infinity) {
          if (batch.size > 0) return batch;
          await this.sleep(waits[at]);
          break;
        }
        queue.pop();
        if (!sighting || waits[at] > 0) continue;
        batch.set(names[at], sighting);
        bytes += sighting.file.size ?? 0;
      }
    }
    return batch;
  }

  /** How long until a file may be taken. Infinity for one that is empty or still growing, which must not hold up others. */
  private waitFor(name: string, sighting: Sighting | undefined): number {
    if (!sighting?.file.size) return Infinity;
    const { version, written } = sighting;
    if (written === undefined) return 0;
    const before = this.unsettled.get(name);
    const seen =
      before?.version === version ? before : { version, since: performance.now(), isGrowing: Boolean(before) };
    // By this machine's clock too, as that of a file server may be ahead.
    const wait = this.plan.settle - Math.max(Date.now() - written, performance.now() - seen.since);
    if (wait <= 0) return 0;
    this.unsettled.set(name, seen);
    return seen.isGrowing ? Infinity : wait;
  }

  private sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.min(ms + 1, 2 ** 31 - 1));
      this.wake = () => resolve(clearTimeout(timer));
    });
  }

  private warn(code: WarningCode, files: readonly Entry[], what: string): Promise<void> {
    const others = files.length > 1 ? `, like ${files.length - 1} more,` : '';
    return this.tell(code, `'${files[0][0]}' in '${this.plan.directory}'${others} ${what}`);
  }

  private tell(code: WarningCode, message: string): Promise<void> {
    const { origin } = this.plan;
    return this.engine.run({ origin }, async ({ job }) => job.warn(code, origin, message));
  }
}
