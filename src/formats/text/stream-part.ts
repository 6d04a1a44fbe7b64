import type { FileRef } from '../../io/bytes.js';

/** Some consecutive text of a stream. It is UTF-8 with no byte-order mark, however it came. */
export interface StreamPart {
  readonly bytes: Uint8Array;
  /** Where it starts in the stream's text, and on which line. */
  readonly offset: number;
  readonly line: number;
  /** Whether the stream ends with it. */
  readonly last: boolean;
  /** Set where reading past its end must throw `NOT_YET`, and not find the end of a file. */
  readonly growing?: boolean;
  /** Set where its bytes are to be freed once they have been read. */
  readonly owned?: boolean;
}

/** `TextFile` opens this as a file that holds the part. */
export interface PartRef extends FileRef {
  readonly part: StreamPart;
}

export const NOT_YET = new Error('The stream has not come this far.');

export function partRef(name: string, part: StreamPart): PartRef {
  return { name, size: undefined, seekable: false, location: undefined, part };
}
