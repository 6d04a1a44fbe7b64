// Each record replaces the version that its writer last saw, by a conditional PUT. A new writer's first record therefore
// fences the old one, and no claim is needed that a killed writer could leave behind.

import { type CheckpointPlace, MARKER, RECORD, SEGMENTS } from '../lasting.js';
import { nameOf } from './address.js';
import { type Bucket, type Condition, conditionHeaders } from './bucket.js';
import type { Answer } from './connection.js';
import { s3Failure, unless } from './failures.js';

export function checkpointPrefix(bucket: Bucket, prefix: string, name: string): CheckpointPlace {
  const key = prefix + RECORD;
  const segments = `${prefix}${SEGMENTS}/`;
  let version: Condition = 'absent';
  let isTrusted = false;
  const fail = (reason: string) => s3Failure('save', bucket.request(prefix), reason);
  const getRecord = () => bucket.call(key).catch(unless('NoSuchKey'));
  const versionOf = ({ headers }: Answer): Condition => {
    const etag = headers.get('etag');
    if (!etag) throw fail("the bucket's CORS rules must expose the header ETag.");
    return { etag };
  };

  return {
    segments: { kind: 'fs', name: nameOf(bucket.request(segments)), lasting: true, checkpoint: name },
    async read() {
      // The marker first, as it is written second.
      const marker = await bucket.get(prefix + MARKER);
      const record = await getRecord();
      version = record ? versionOf(record) : 'absent';
      return { marker, record: record?.bytes };
    },
    async entries() {
      for await (const page of bucket.pages(prefix)) {
        // Consoles show an empty object whose key ends with a slash as a folder.
        const objects = page.filter((object) => !object.key.endsWith('/'));
        if (objects.length > 0) return objects.map((object) => object.key.slice(prefix.length).split('/')[0]);
      }
      return [];
    },
    async listSegments() {
      return new Map((await bucket.list(segments)).map((object) => [object.key.slice(segments.length), object.size]));
    },
    claim: async () => true,
    async write(body, _fresh, ready) {
      await ready;
      const request = { method: 'PUT', body, headers: conditionHeaders(version) } as const;
      let answer = await bucket.call(key, request).catch(unless(412, 'NoSuchKey'));
      if (!answer) {
        // A first try may have taken effect and lost its reply.
        answer = await getRecord();
        if (answer?.bytes.length !== body.length || answer.bytes.some((byte, at) => byte !== body[at])) return false;
      }
      version = versionOf(answer);
      if (!isTrusted && (await bucket.put(key, body, { etag: `"${'0'.repeat(32)}"` }))) {
        throw fail('the store ignores If-Match, without which two writers could not be kept apart. Use a directory.');
      }
      isTrusted = true;
      return true;
    },
    mark: async (marker) => void (await bucket.put(prefix + MARKER, marker)),
    delete: (segment) => bucket.delete(segments + segment),
    async release() {},
  };
}
