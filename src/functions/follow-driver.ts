import { decodeValue } from '../codec/rows.js';
import { FOLLOW, isRecord, type ServedData, servedData } from './served-data.js';

/** What a worker serves: these functions, and one that follows the driver's data. */
export function following(served: object): object {
  const known = new Map(servedData(served));
  const follow = (data: ServedData): void => {
    for (const [name, bytes] of data) {
      const last = known.get(name);
      if (!last || (last.length === bytes.length && last.every((byte, at) => byte === bytes[at]))) continue;
      known.set(name, bytes);
      const own = Reflect.get(served, name);
      if (update(own, decodeValue(bytes, []), decodeValue(last, [])) === own) continue;
      console.warn(
        `Millrace: served functions see the worker's own ${name}, which differs from the driver's. Export an object that holds the value, and change that.`,
      );
    }
  };
  const getters = Object.keys(served).map((name) => [name, { get: () => Reflect.get(served, name) }]);
  return Object.defineProperties({ [FOLLOW]: follow }, Object.fromEntries(getters));
}

/** In place where it can be, since the module may hold other references to the parts. */
function update(own: unknown, now: unknown, last: unknown): unknown {
  if (typeof own !== 'object' || !own || !now || Object.isFrozen(own) || own.constructor !== now.constructor)
    return now;
  if (own instanceof Date) own.setTime(Number(now));
  else if (own instanceof Map || own instanceof Set) {
    own.clear();
    for (const [key, value] of (now as Map<unknown, unknown>).entries())
      own instanceof Map ? own.set(key, value) : own.add(value);
  } else if (isRecord(own) || Array.isArray(own) || isSameSize(own, now)) {
    for (const key of Object.keys(Object(last))) if (!Object.hasOwn(now, key)) Reflect.deleteProperty(own, key);
    for (const [key, value] of Object.entries(now))
      Reflect.set(own, key, update(Reflect.get(own, key), value, Object(last)[key]));
    if (Array.isArray(own)) own.length = (now as unknown[]).length;
  } else return now;
  return own;
}

function isSameSize(own: unknown, now: unknown): boolean {
  return ArrayBuffer.isView(own) && ArrayBuffer.isView(now) && own.byteLength === now.byteLength;
}
