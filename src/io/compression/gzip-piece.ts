import type { ByteSource } from '../bytes.js';
import { concat } from '../concat.js';
import { gunzipSlowly } from './gzip.js';
import { type Bookmark, Inflater, NotInflated } from './inflater.js';

/** What a piece's buffer needs beyond its size: a bookmark's history, and the little that an inflater overshoots. */
export const PIECE_SLACK_BYTES = 40 << 10;
const CHUNK_BYTES = 1 << 20;

/**
 * A gzip file as the plain file that it holds, for a reader that wants one piece of it. The piece is inflated ahead into
 * memory. All other bytes can be read too, by inflating from the nearest bookmark, or else from the start.
 */
export class GzipPiece implements Omit<ByteSource, 'close'> {
  /** In order. */
  readonly #bookmarks: Bookmark[];
  /** Where the last reading outside the piece began, in case the next goes on from there. */
  #recent: Bookmark | undefined;
  #held: Uint8Array = new Uint8Array(0);
  #heldFrom = 0;

  /** `bookmarks` are what `hold` gave for the piece before, if any. */
  constructor(
    private readonly packed: ByteSource,
    private readonly name: string,
    bookmarks: readonly Bookmark[],
  ) {
    this.#bookmarks = [...bookmarks];
  }

  /**
   * Inflates up to `end`, into `buffer`. It gives the bookmarks for a piece that starts there and may look back by
   * `reach` bytes. Undefined if this piece has to be the last: the file ends, or is damaged, or the kernel cannot run.
   */
  async hold(end: number, reach: number, buffer: Uint8Array): Promise<Bookmark[] | undefined> {
    const bookmarks = this.#bookmarks;
    const from = bookmarks.at(-1);
    const inflater = this.#inflaterAt(from);
    if (!inflater) return undefined;
    this.#heldFrom = from ? from.position - from.history.length : 0;
    if (from) buffer.set(from.history);
    try {
      for (const stop of [end - reach, end].filter((each) => each > inflater.position)) {
        while (inflater.position < stop) {
          const chunk = await inflater.next(stop);
          if (!chunk) break;
          buffer.set(chunk, inflater.position - chunk.length - this.#heldFrom);
        }
        bookmarks.push(inflater.bookmark());
      }
    } catch (error) {
      // The reader comes to the damage in its own time, after any bad row before it.
      if (error instanceof NotInflated) return undefined;
      throw error;
    } finally {
      this.#held = buffer.subarray(0, inflater.position - this.#heldFrom);
      await inflater.close();
    }
    if (inflater.position < end) return undefined;
    const nearest = this.#bookmarkFor(end - reach);
    return bookmarks.slice(nearest ? bookmarks.indexOf(nearest) : 0);
  }

  async read(start: number, end: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    let left = end - start;
    for await (const chunk of this.stream(start)) {
      parts.push(chunk.slice(0, left));
      left -= chunk.length;
      if (left <= 0) break;
    }
    return concat(parts);
  }

  async *stream(start: number): AsyncGenerator<Uint8Array> {
    let position = start;
    while (position >= this.#heldFrom && position < this.#heldFrom + this.#held.length) {
      const chunk = this.#held.subarray(position - this.#heldFrom).subarray(0, CHUNK_BYTES);
      position += chunk.length;
      yield chunk;
    }
    const from = this.#bookmarkFor(position, this.#recent);
    const inflater = this.#inflaterAt(from);
    try {
      for (let chunk = from?.history ?? new Uint8Array(0); inflater; ) {
        if (inflater.position > position) {
          if (position === start) this.#recent = inflater.bookmark();
          const wanted = chunk.subarray(position - inflater.position);
          position = inflater.position;
          yield wanted;
        }
        const next = await inflater.next(inflater.position < position ? position : Infinity);
        if (!next) return;
        chunk = next;
      }
    } catch (error) {
      if (!(error instanceof NotInflated)) throw error;
    } finally {
      await inflater?.close();
    }
    const whole = () => this.packed.stream(0);
    yield* gunzipSlowly(whole(), whole, this.name, position);
  }

  #inflaterAt(from: Bookmark | undefined): Inflater | undefined {
    return Inflater.open(this.packed.stream(from?.offset ?? 0), from);
  }

  /** The furthest one whose history starts at or before `position`. */
  #bookmarkFor(position: number, best?: Bookmark): Bookmark | undefined {
    const serves = (bookmark: Bookmark) => bookmark.position - bookmark.history.length <= position;
    const candidates = [...this.#bookmarks, ...(best ? [best] : [])].filter(serves);
    return candidates.sort((a, b) => a.position - b.position).at(-1);
  }
}
