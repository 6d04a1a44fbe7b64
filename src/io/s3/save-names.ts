// The keys that a save makes in its directory. Other programs pass over those that start with `_`.

import { directoryOf, nameOf, parseAddress, type S3Address } from './address.js';

/** On a single file, it tells the save that wrote it from a rival. */
export const SAVE_HEADER = 'x-amz-meta-millrace-save';

const ID_LENGTH = 20;

/** The time comes first, so that later saves have later names. */
export function newSaveId(): string {
  const random = Array.from(crypto.getRandomValues(new Uint8Array(9)), (byte) => (byte % 16).toString(16));
  return Date.now().toString(16).padStart(11, '0') + random.join('');
}

/** An empty object that is there while a save is under way. `target` is a directory, or a single file in one. */
export const markerKey = (target: string, save: string): string => `${directoryOf(target)}_millrace-${save}`;

export const fragmentKey = (target: string, save: string, id: string): string => `${markerKey(target, save)}-${id}`;

/** The save that a key belongs to, and as what. */
export function ownerOf(key: string): { save: string; role: 'marker' | 'fragment' | 'part' } | undefined {
  const name = key.slice(key.lastIndexOf('/') + 1);
  const own = /^_millrace-([\da-f]{20})(-.+)?$/.exec(name);
  if (own) return { save: own[1], role: own[2] ? 'fragment' : 'marker' };
  const part = /^part-(?:\d+-)*?([\da-f]{20})(?:[.-]|$)/.exec(name);
  return part ? { save: part[1], role: 'part' } : undefined;
}

export const stagingAddress = (target: S3Address, save: string): string => `${nameOf(target)}#${save}`;

export function parseStaging(address: string): { target: S3Address; save: string } {
  return { target: parseAddress(address.slice(0, -ID_LENGTH - 1)), save: address.slice(-ID_LENGTH) };
}
