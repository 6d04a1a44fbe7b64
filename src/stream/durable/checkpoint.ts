// One writer's hold on a checkpoint: a record that is replaced whole, and the segments that it names.

import { checksum } from '../../codec/checksum.js';
import type { Engine } from '../../driver/engine.js';
import { MillraceError } from '../../errors.js';
import { parallelBy } from '../../io/in-parallel.js';
import { type CheckpointPlace, MARKER, RECORD, SEGMENTS } from '../../io/lasting.js';
import { isVisible } from '../../io/listing-rules.js';
import {
  checkpointDamaged,
  checkpointFailure,
  openSegments,
  type SegmentFile,
  type SegmentStore,
} from '../../storage/segment-store.js';
import {
  type CommitRecord,
  type Contents,
  checkIdentity,
  decodeFile,
  encodeFile,
  type Identity,
  type Marker,
  randomId,
} from './checkpoint-format.js';
import { CheckpointTexts } from './checkpoint-texts.js';
import { type Location, placesFor } from './places.js';

/** A process that is being killed, or a page that is being reloaded, takes a moment to let go. */
const CLAIM_TRIES = 12;
const CLAIM_PAUSE_MS = 200;
/** A start reads this much of the state to check it. The rest is checked as it is used. */
const VERIFIED_BYTES = 256 << 20;
/** Segments that no record names are looked for after this much new state, or 256 batches, or this long. */
const SWEEP_BYTES = 8 << 20;
const BATCH_WEIGHT = SWEEP_BYTES / 256;
const SWEEP_MS = 5000;
const TAKEN_OVER = 'has been taken over by another query, so this one has stopped. Run only one';
const inParallel = parallelBy(4);

const sizeOf = (files: readonly SegmentFile[]): number => files.reduce((sum, { size }) => sum + size, 0);

export class Checkpoint {
  id = '';
  run = 0;
  contents: Contents = { batch: 0, segments: [] };
  private readonly writer = randomId();
  private readonly texts: CheckpointTexts;
  /** The segments that the record names. */
  private live = new Set<string>();
  private mayWrite = true;
  private unswept = 0;
  private sweptAt = performance.now();
  private removing: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly name: string,
    readonly place: CheckpointPlace,
    private readonly store: SegmentStore,
    private readonly identity: Identity,
  ) {
    this.texts = new CheckpointTexts(store, name);
  }

  /** Takes a checkpoint over, or makes one. One that it refuses is left as it was. */
  static async open(engine: Engine, location: Location, identity: Identity): Promise<Checkpoint> {
    const place = (await placesFor(engine, location)).checkpoint(location);
    const store = await openSegments(engine.platform, place.segments);
    const checkpoint = new Checkpoint(String(location), place, store, identity);
    try {
      for (let tries = 1; !(await checkpoint.takeOver()); tries++) {
        if (tries === CLAIM_TRIES) throw checkpoint.inUse('is being written by another query. Stop that one first');
        await new Promise((resolve) => setTimeout(resolve, Math.random() * CLAIM_PAUSE_MS));
      }
      return checkpoint;
    } catch (error) {
      await checkpoint.close();
      throw checkpointFailure(checkpoint.name, error);
    }
  }

  /**
   * Commits `contents` once `ready` has resolved. The segments that it does not name are then removed: those of the last
   * record, and now and then all. Call it with new segments only while no task is writing any.
   */
  async write(contents: Contents, ready?: Promise<unknown>): Promise<void> {
    const isCommit = contents.batch > this.contents.batch;
    if (isCommit) this.unswept += BATCH_WEIGHT + sizeOf(contents.segments.filter(({ key }) => !this.live.has(key)));
    const isDue = this.unswept >= SWEEP_BYTES || performance.now() - this.sweptAt >= SWEEP_MS;
    await this.replace(contents, ready, isCommit && isDue ? await this.list() : []);
  }

  /** Throws if the record is another writer's. */
  async checkHeld(): Promise<void> {
    // Reading makes the place expect what it has read.
    this.mayWrite = false;
    const look = async () =>
      decodeFile<CommitRecord>((await this.place.read()).record as Uint8Array, this.name, RECORD);
    const record = await look().catch(() => undefined);
    if (record && record.writer !== this.writer) throw this.inUse(TAKEN_OVER);
    this.mayWrite = record !== undefined;
  }

  /** Removes the segments that no record has named, such as those of failed attempts. Call it between batches. */
  async sweep(): Promise<void> {
    if (this.unswept === 0) return;
    await this.removing;
    const unused = (await this.list()).filter((key) => !this.live.has(key));
    if (unused.length > 0) await this.replace(this.contents, undefined, unused);
  }

  async close(): Promise<void> {
    await this.removing;
    await Promise.allSettled([this.store.close(), this.place.release()]);
  }

  /** A listing is acted on only after a record has been written, which shows that it has nothing of a newer writer's. */
  private async replace(contents: Contents, ready: Promise<unknown> | undefined, listed: string[]): Promise<void> {
    const isWritten = await this.tryWrite(contents, ready).catch((error) => {
      throw checkpointFailure(this.name, error);
    });
    if (!isWritten) throw this.inUse(TAKEN_OVER);
    this.removeUnused(listed);
  }

  private async list(): Promise<string[]> {
    this.unswept = 0;
    this.sweptAt = performance.now();
    return [...((await this.place.listSegments().catch(() => undefined))?.keys() ?? [])];
  }

  /** In the background. What stays is found by a later listing. */
  private removeUnused(keys: Iterable<string>): void {
    const unused = [...keys].filter((key) => !this.live.has(key) && isVisible(key));
    const removal = parallelBy(16)(unused, (key) => this.place.delete(key).catch(() => {}));
    this.removing = this.removing.then(() => removal);
  }

  private async takeOver(): Promise<boolean> {
    const { place } = this;
    // Before the claim too, so that a wrong query neither disturbs the right one nor leaves anything in a wrong place.
    await this.read();
    if (!(await place.claim())) return false;
    const { record, isMarked } = await this.read();
    const sizes = await place.listSegments();
    const named = [...(record?.contents.segments ?? []), ...(record?.texts ?? [])];
    try {
      await this.verify(named, sizes);
      const contents = record && (await this.texts.decode(record.contents, record.texts));
      const isOwn = contents && JSON.stringify(record.identity) === JSON.stringify(this.identity);
      this.contents = contents && (isOwn || contents.batch > 0) ? contents : { batch: 0, segments: [] };
    } catch (error) {
      // A writer that is still alive removes segments as it goes.
      if (JSON.stringify((await this.read()).record) === JSON.stringify(record)) throw error;
      return false;
    }
    this.id = record?.id ?? randomId();
    this.run = (record?.run ?? 0) + 1;
    this.live = new Set(named.map(({ key }) => key));
    if (!(await this.tryWrite(this.contents))) return false;
    if (!isMarked) await place.mark(encodeFile(JSON.stringify({ id: this.id } satisfies Marker)));
    this.removeUnused(sizes.keys());
    return true;
  }

  /** Refuses all but an empty place, or a sound checkpoint of this query. */
  private async read(): Promise<{ record: CommitRecord | undefined; isMarked: boolean }> {
    const { name, place } = this;
    const files = await place.read();
    const marker = files.marker && decodeFile<Marker>(files.marker, name, MARKER);
    const record = files.record && decodeFile<CommitRecord>(files.record, name, RECORD);
    if (marker && !record) throw checkpointDamaged(name, `its file '${RECORD}' is missing`);
    if (!record) {
      const entries = (await place.entries()).filter(
        (entry) => !/^(\.DS_Store|\.gitkeep|\.gitignore|lost\+found)$/.test(entry),
      );
      // Another writer has just made it.
      if (entries.includes(RECORD) && (await place.read()).record) return this.read();
      const foreign = entries.find((entry) => entry !== SEGMENTS);
      if (foreign !== undefined) {
        const message = `'${name}' cannot be a checkpoint, because '${foreign}' is there. Name a directory that is new or empty.`;
        throw new MillraceError('OUTPUT_EXISTS', message, { checkpoint: name });
      }
      if (entries.length > 0) throw checkpointDamaged(name, `its files '${MARKER}' and '${RECORD}' are missing`);
      return { record, isMarked: false };
    }
    const { batch, logged } = record.contents;
    if (!marker && (batch > 0 || logged !== undefined))
      throw checkpointDamaged(name, `its file '${MARKER}' is missing`);
    if (marker && marker.id !== record.id) throw checkpointDamaged(name, 'its files come from different checkpoints');
    // One that has committed nothing is anybody's, so that a query which failed at once can be mended.
    if (batch > 0) checkIdentity(name, record.identity, this.identity);
    return { record, isMarked: marker !== undefined };
  }

  private async verify(files: readonly SegmentFile[], sizes: ReadonlyMap<string, number>): Promise<void> {
    const damaged = (key: string, how: string) => checkpointDamaged(this.name, `its segment '${key}' ${how}`);
    for (const { key, size } of files) {
      const found = sizes.get(key);
      if (found !== size) throw damaged(key, found === undefined ? 'is missing' : `has ${found} bytes, not ${size}`);
    }
    let left = VERIFIED_BYTES;
    await inParallel(
      [...files].sort((a, b) => a.size - b.size),
      async ({ key, size, checksum: sum }) => {
        left -= size;
        if (left < 0) return;
        if (checksum(await this.store.get(key, 0, size), 0, size) !== sum) throw damaged(key, 'was changed');
      },
    );
  }

  private async tryWrite(contents: Contents, ready?: Promise<unknown>): Promise<boolean> {
    if (!this.mayWrite) return false;
    const { id, identity, run, writer, live: before } = this;
    const { json, texts } = await this.texts.encode(contents, `text-${writer}`);
    const head: Omit<CommitRecord, 'contents'> = { id, identity, run, writer, texts };
    const record = encodeFile(`${JSON.stringify(head).slice(0, -1)},"contents":${json}}`);
    const live = new Set([...contents.segments, ...texts].map(({ key }) => key));
    const fresh = [...live].filter((key) => !before.has(key));
    // So that removals cannot fall ever further behind.
    if (!(await this.place.write(record, fresh, Promise.all([ready, this.removing])))) return false;
    this.contents = contents;
    this.live = live;
    this.removeUnused(before);
    return true;
  }

  private inUse(how: string): MillraceError {
    const message = `The checkpoint '${this.name}' ${how}, or give each a checkpoint of its own.`;
    return new MillraceError('CHECKPOINT_IN_USE', message, { checkpoint: this.name });
  }
}
