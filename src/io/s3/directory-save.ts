// S3 has no rename. Tasks leave their uploads open, under keys that have the save's id. The driver completes those of the
// successful attempts, which the save's marker still hides, and commits by one conditional write of the manifest.
//
// Nobody deletes another's file without first committing a manifest that names it as replaced. So a save that finds its
// files there, between reading the manifest's version and replacing that version, has all of them when it commits.

import { MillraceError } from '../../errors.js';
import { reasonOf } from '../../storage/store-failure.js';
import type { PartitionColumn } from '../bytes.js';
import { isJobOutput, isVisible, tableFormatOf } from '../listing-rules.js';
import type { FinishedFile, SaveMode } from '../outputs.js';
import { SUCCESS } from '../success-file.js';
import { outputExists } from '../write-failure.js';
import { directoryOf, nameOf } from './address.js';
import type { Bucket, S3Object } from './bucket.js';
import { inParallel } from './bucket.js';
import { isRefusal, s3Failure, unless } from './failures.js';
import { encodeManifest, type Manifest } from './manifest.js';
import { completeUpload, type FilledUpload } from './multipart.js';
import { ownerOf } from './save-names.js';
import { type Snapshot, takeSnapshot } from './snapshot.js';
import { abortUploads, belongsTo, deadSaves, deleteAll } from './sweep.js';

/** Each that is lost is another save's commit, so this is how many may race. */
const MAX_COMMITS = 100;

/** What a commit writes, and what is then cleared away. */
interface Commit {
  readonly manifest: Manifest;
  readonly doomed: readonly S3Object[];
  readonly deadMarkers: readonly S3Object[];
}

export class DirectorySave {
  private readonly name: string;
  /** Its files, once any of them may have been completed. */
  private own: readonly FilledUpload[] = [];
  /** 'unknown' from when a manifest is sent until the store has said what became of it. */
  private committed: 'no' | 'unknown' | 'yes' = 'no';
  private deadMarkers: readonly S3Object[] = [];

  constructor(
    private readonly bucket: Bucket,
    private readonly directory: string,
    private readonly id: string,
    private readonly mode: SaveMode,
  ) {
    this.name = nameOf(bucket.request(directory.slice(0, -1)));
  }

  async check(): Promise<void> {
    const { bucket, directory, name } = this;
    const [snapshot, object] = await Promise.all([
      takeSnapshot(bucket, directory),
      directory && bucket.find(directory.slice(0, -1)).catch(unless('AccessDenied')),
    ]);
    if (object) {
      const message = `'${name}' is a single object, which a directory cannot replace in S3. Delete it, or choose another name.`;
      throw new MillraceError('OUTPUT_EXISTS', message, { target: name });
    }
    this.checkReplaceable(snapshot, snapshot.current);
  }

  async publish(files: readonly FinishedFile[], columns?: readonly PartitionColumn[]): Promise<void> {
    const { bucket } = this;
    this.own = files.map(({ receipt }) => receipt as FilledUpload);
    // Whether each is there is seen before the commit.
    await inParallel(this.own, (upload) => completeUpload(bucket, upload).catch(unless('NoSuchUpload')));
    const { doomed, deadMarkers } = await this.commit(files, columns);
    try {
      await deleteAll(bucket, doomed);
      this.deadMarkers = deadMarkers;
    } catch (cause) {
      // An append only tidies up after others, and if it were run again its rows would be there twice.
      if (this.mode === 'append') return;
      const message =
        `The new data is saved in '${this.name}', and Millrace reads only that. But old files could not be deleted, and ` +
        `other programs will read them too until a save with overwrite succeeds. ${reasonOf(cause)}`;
      throw new MillraceError('WRITE_FAILED', message, { target: this.name, cause });
    }
  }

  /** Removes what it did not commit. False if that is not known, so that the marker must stay. */
  async clear(): Promise<boolean> {
    const { bucket, deadMarkers } = this;
    const dead = deadMarkers.map(({ key }) => ownerOf(key)?.save ?? '');
    await abortUploads(bucket, this.directory, new Set([this.id, ...dead]));
    await deleteAll(bucket, this.committed === 'no' ? this.own : deadMarkers);
    return this.committed !== 'unknown';
  }

  private async commit(files: readonly FinishedFile[], columns?: readonly PartitionColumn[]): Promise<Commit> {
    const { bucket, directory } = this;
    const key = directory + SUCCESS;
    let sent: Commit | undefined;
    for (let tries = 0; tries < MAX_COMMITS; tries++) {
      const version = await bucket.find(key);
      const snapshot = await takeSnapshot(bucket, directory);
      const there = snapshot.manifests.get(directory);
      // The reply to the last write may have been lost, and its repetition refused.
      if (sent && there && (there.save === this.id || there.files.some((name) => ownerOf(name)?.save === this.id))) {
        this.committed = 'yes';
        return sent;
      }
      this.committed = 'no';
      sent = this.plan(snapshot, files, columns);
      this.committed = 'unknown';
      const written = await bucket.put(key, encodeManifest(sent.manifest), version ?? 'absent').catch((error) => {
        if (isRefusal(error, 400, 403, 501)) throw error;
        const advice = `Millrace reads all of the new data if ${SUCCESS} has the id ${this.id}, and else all of the old.`;
        throw s3Failure('save', bucket.request(directory), `the last step got no answer. ${advice} ${reasonOf(error)}`);
      });
      if (written) {
        this.committed = 'yes';
        return sent;
      }
      await new Promise((resolve) => setTimeout(resolve, Math.random() * 20 * tries));
    }
    throw s3Failure('save', bucket.request(directory), `other saves came first ${MAX_COMMITS} times.`);
  }

  private plan(snapshot: Snapshot, files: readonly FinishedFile[], columns?: readonly PartitionColumn[]): Commit {
    const { directory, id, mode } = this;
    const relative = ({ key }: S3Object) => key.slice(directory.length);
    const isOwn = belongsTo(new Set([id]));
    const written = new Set(files.map(({ name }) => directoryOf(name)));
    // As on a disk, a partition loses the files that a reader would take, whichever tool named them.
    const isRewritten = (path: string) => written.has(directoryOf(path)) && path.split('/').every(isVisible);
    const replaces = (object: S3Object) => (mode === 'partitions' ? isRewritten(relative(object)) : mode !== 'append');
    const old = snapshot.current.filter((object) => relative(object) !== SUCCESS && !isOwn(object));
    this.checkReplaceable(snapshot, old);

    const sizes = new Map(snapshot.uncommitted.map((object) => [relative(object), object.size]));
    const marker = snapshot.markers.get(id);
    if (!marker || files.some(({ name, bytes }) => sizes.get(name) !== bytes)) {
      const reason =
        'its files were removed before it could commit them, most likely by another save to the same target.';
      throw s3Failure('save', this.bucket.request(directory), `${reason} Nothing of this one is kept.`);
    }

    // A rival's parts go with the data that they would join. Its marker stays, as it may yet complete more.
    const now = snapshot.uncommitted.reduce((latest, { modified }) => Math.max(latest, modified), marker.modified);
    const below = new Map([...snapshot.markers].filter(([save, { key }]) => save !== id && key.startsWith(directory)));
    const dead = deadSaves(below, now);
    const isDead = belongsTo(dead);
    const abandoned = snapshot.uncommitted.filter(
      (object) => !isOwn(object) && (isDead(object) || (ownerOf(object.key)?.role === 'part' && replaces(object))),
    );
    const doomed = [...old.filter(replaces), ...snapshot.replaced, ...abandoned];
    const listed = new Set(snapshot.manifests.get(directory)?.files);
    const kept = old.filter((object) => !replaces(object) && listed.has(relative(object)));
    const manifest = {
      columns,
      save: id,
      files: [...kept.map(relative), ...files.map(({ name }) => name)],
      replaced: doomed.map((object) => ({
        name: relative(object),
        modified: ownerOf(object.key) ? undefined : object.modified,
      })),
    };
    return { manifest, doomed, deadMarkers: [...dead].map((save) => below.get(save) as S3Object) };
  }

  /** Throws unless the mode allows what is there, and all that is `old` may go if it is an overwrite. */
  private checkReplaceable({ current }: Snapshot, old: readonly S3Object[]): void {
    const { directory, name } = this;
    if (this.mode === 'fail' && current.length > 0) throw outputExists(name);
    const format = tableFormatOf(current.map(({ key }) => key.slice(directory.length).split('/')[0]));
    if (format) {
      const message = `Will not save to '${name}': it is a table in the ${format} format, whose log would not know the new files. Choose another name.`;
      throw new MillraceError('OUTPUT_EXISTS', message, { target: name });
    }
    if (this.mode !== 'overwrite') return;
    const foreign = old.map(({ key }) => key.slice(directory.length)).find((path) => !isJobOutput(path));
    const unmarked = old.length > 0 && !current.some(({ key }) => key === directory + SUCCESS);
    if (foreign === undefined && !unmarked) return;
    const evidence = foreign === undefined ? `has no ${SUCCESS} file` : `holds '${foreign}'`;
    const objection = `it ${evidence}, so it does not look like a job's output. Remove it yourself, or choose another name.`;
    throw new MillraceError('OUTPUT_EXISTS', `Will not overwrite '${name}': ${objection}`, { target: name });
  }
}
