import { viewOf } from '../../codec/bytes.js';
import type { Class } from '../../codec/classes.js';
import { compress, decompress } from '../../codec/compress.js';
import { decodeRows } from '../../codec/rows.js';
import { MillraceError } from '../../errors.js';
import { decodeUtf8 } from '../../io/utf8.js';
import { blockTooLarge, encodeFrame, ROWS, words } from './framing.js';

/** A block numbers its classes. The frame adds their names, since a later program may list them in another order. */
export function encodeRowFrame(block: Uint8Array, classes: readonly Class[]): ReturnType<typeof encodeFrame> {
  const names = new TextEncoder().encode(JSON.stringify(classes.map(({ name }) => String(name))));
  return encodeFrame(ROWS, [words([names.length]), names, compress(block)]);
}

/** Stands in for a class that this context lacks. That is an error only if a row is an instance of it. */
function missingClass(name: string, file: string): Class {
  const standIn = {
    name,
    get prototype() {
      const message = `${file} holds instances of the class "${name}". List a class of that name in createContext's \`classes\`.`;
      throw new MillraceError('INVALID_ARGUMENT', message, { file });
    },
  };
  return standIn as unknown as Class;
}

export function decodeRowFrame(body: Uint8Array, classes: readonly Class[], file: string, limit: number): unknown[] {
  const namesEnd = 4 + viewOf(body).getUint32(0, true);
  const names: string[] = JSON.parse(decodeUtf8(body, 4, namesEnd));
  // Classes that share a name are paired in order.
  const unused = [...classes];
  const matched = names.map((name) => {
    const at = unused.findIndex((type) => String(type.name) === name);
    return at < 0 ? missingClass(name, file) : unused.splice(at, 1)[0];
  });
  const packed = body.subarray(namesEnd);
  if (viewOf(packed).getUint32(1, true) > limit) throw blockTooLarge(limit);
  return decodeRows(decompress(packed), matched);
}
