import { MillraceError } from '../../errors.js';
import type { FinishedFile, SaveMode } from '../outputs.js';
import { outputExists } from '../write-failure.js';
import { directoryOf, nameOf } from './address.js';
import type { Bucket, S3Object } from './bucket.js';
import { isRefusal, unless } from './failures.js';
import { abortUpload, completeUpload, type FilledUpload } from './multipart.js';
import { markerKey, ownerOf, SAVE_HEADER } from './save-names.js';
import { abortUploads, belongsTo, deadSaves, deleteAll } from './sweep.js';

/** A save to one object, which appears whole when its upload is completed. Its fragments wait beside it. */
export class FileSave {
  private readonly name: string;

  constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    private readonly id: string,
    private readonly mode: SaveMode,
  ) {
    this.name = nameOf(bucket.request(key));
  }

  async check(): Promise<void> {
    const { bucket, key, name } = this;
    const looks = [bucket.find(key), bucket.first(`${key}/`)];
    // One who may not list is told by the conditional write.
    const [object, inside] = await Promise.all(looks.map((look) => look.catch(unless('AccessDenied'))));
    if (object && this.mode === 'fail') throw outputExists(name);
    if (object || !inside) return;
    const message = `'${name}' is a directory, which a single file cannot replace in S3. Delete it, or choose another name.`;
    throw new MillraceError('OUTPUT_EXISTS', message, { target: name });
  }

  async publish([{ receipt }]: readonly FinishedFile[]): Promise<void> {
    const { bucket, key } = this;
    try {
      await completeUpload(bucket, receipt as FilledUpload, this.mode === 'fail' ? 'absent' : undefined);
    } catch (error) {
      await abortUpload(bucket, receipt as FilledUpload).catch(() => {});
      // An earlier try may have taken effect.
      const there = await bucket.call(key, { method: 'HEAD' }).catch(() => undefined);
      if (there?.headers.get(SAVE_HEADER) === this.id) return;
      throw there && this.mode === 'fail' && isRefusal(error, 412, 'NoSuchUpload') ? outputExists(this.name) : error;
    }
  }

  /** Deletes its own fragments, and all that dead saves have left in the same directory. */
  async clear(): Promise<boolean> {
    const { bucket, key, id } = this;
    const prefix = markerKey(key, '');
    const objects = await bucket.list(prefix);
    const markers = new Map<string, S3Object>();
    const fragments: S3Object[] = [];
    for (const object of objects) {
      const owner = ownerOf(object.key);
      if (owner?.role === 'marker') markers.set(owner.save, object);
      else if (owner && directoryOf(object.key) === directoryOf(key)) fragments.push(object);
    }
    // Their markers stay. One may be that of a save to the whole directory, and hide its parts.
    const ended = deadSaves(markers, markers.get(id)?.modified ?? 0).add(id);
    await Promise.all([abortUploads(bucket, prefix, ended), deleteAll(bucket, fragments.filter(belongsTo(ended)))]);
    return true;
  }
}
