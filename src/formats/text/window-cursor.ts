import type { TextWindow } from './text-window.js';

/** A position in a window. Scanners read its bytes, which is faster than reading its string, and cut from its string. */
export class WindowCursor {
  /** Signed, so that one comparison finds both control characters and non-ASCII bytes. */
  bytes: Int8Array = new Int8Array(0);
  view = new DataView(this.bytes.buffer);
  text = '';
  length = 0;
  at = 0;
  /** `at` less the matching index in `text`. */
  shift = 0;

  show(window: TextWindow, at = 0, shift = 0): this {
    if (this.bytes.buffer !== window.bytes.buffer) {
      this.bytes = new Int8Array(window.bytes.buffer);
      this.view = new DataView(window.bytes.buffer);
    }
    this.text = window.text;
    this.length = window.length;
    this.at = at;
    this.shift = shift;
    return this;
  }
}

/** How a non-ASCII byte moves byte offsets away from UTF-16 ones: 4 bytes make 2 units, and fewer make 1. */
export function shiftOf(byte: number): number {
  return byte < -64 ? 1 : byte >= -16 ? -1 : 0;
}
