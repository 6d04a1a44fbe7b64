import type { Engine } from '../../driver/engine.js';
import { MillraceError } from '../../errors.js';
import type { LastingOutputs, LastingPlaces } from '../../io/lasting.js';
import { isVisible } from '../../io/listing-rules.js';
import { isS3 } from '../../io/s3/routing.js';

export type Location = string | URL;

/** Whatever keeps `location`: S3, or the platform's own disks or storage. */
export async function placesFor({ platform, settings }: Engine, location: Location): Promise<LastingPlaces> {
  if (!isS3(location)) return ((await platform.outputs()) as LastingOutputs).lasting();
  const [{ lastingInS3 }, { S3Connection }] = await Promise.all([
    import('../../io/s3/lasting.js'),
    import('../../io/s3/connection.js'),
  ]);
  return lastingInS3(new S3Connection(settings.s3.access, platform.httpTransfer));
}

/** Refuses a query that would read what it writes, or whose readers would. Hidden names keep things apart. */
export async function checkApart(
  engine: Engine,
  { checkpoint, sink, sources }: { checkpoint?: Location; sink?: Location; sources: readonly Location[] },
): Promise<void> {
  const locate = async (role: string, location: Location | undefined) => {
    const path = location === undefined ? undefined : (await placesFor(engine, location)).locate(location);
    return path === undefined ? [] : [{ role, location, path }];
  };
  const kept = await locate('the checkpoint', checkpoint);
  const written = await locate('the target of fileSink', sink);
  const read = (await Promise.all(sources.map((source) => locate('the directory of files()', source)))).flat();
  for (const outer of [...kept, ...written, ...read]) {
    const isCheckpoint = kept.includes(outer);
    for (const inner of [...kept, ...written, ...(isCheckpoint ? read : [])]) {
      if (inner === outer || !inner.path.startsWith(outer.path)) continue;
      if (!isCheckpoint && !inner.path.slice(outer.path.length).split('/').every(isVisible)) continue;
      const harm = isCheckpoint ? 'which must hold nothing else' : 'so its files would be read as data';
      const remedy = `Put them side by side${isCheckpoint ? '' : ", or start the inner one's name with _"}.`;
      const relation = inner.path === outer.path ? 'is also' : `is inside '${outer.location}',`;
      const message = `'${inner.location}', ${inner.role}, ${relation} ${outer.role}, ${harm}. ${remedy}`;
      throw new MillraceError('INVALID_ARGUMENT', message);
    }
  }
}
