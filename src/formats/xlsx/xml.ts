import { Refusal } from '../../io/damage.js';
import { decodeUtf8 } from '../../io/utf8.js';

enum Char {
  Return = 13,
  Space = 32,
  Bang = 33,
  Quote = 34,
  Ampersand = 38,
  Apostrophe = 39,
  Slash = 47,
  Colon = 58,
  Less = 60,
  Equals = 61,
  Greater = 62,
  Question = 63,
  Underscore = 95,
  X = 120,
}

/** The most XML that one row, string or tag may take. */
const MAX_UNIT_BYTES = 16 << 20;
const CHUNK_BYTES = 256 << 10;
const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

/** Thrown where the bytes at hand end. It never leaves `attempt`. */
const CUT = Symbol('cut');

/** The number by which the parser tells a name without making a string of it. */
export function nameOf(name: string): number {
  let hash = 0;
  for (let i = 0; i < name.length; i++) hash = (Math.imul(hash, 131) + name.charCodeAt(i)) & 0x3fffffff;
  return hash;
}

function withoutEntities(text: string): string {
  return text.replace(/&(?:#(\d{1,7})|#x([\da-fA-F]{1,6})|(lt|gt|amp|quot|apos));/g, (_, decimal, hex, name) =>
    name ? ENTITIES[name] : String.fromCodePoint(decimal ? Number(decimal) : Number.parseInt(hex, 16)),
  );
}

/** A workbook spells a character that XML cannot hold as `_x000D_`, and the start of such a text as `_x005F_`. */
export function withoutEscapes(text: string): string {
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** A package's XML is UTF-8 or UTF-16. */
async function* asUtf8(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let wide: TextDecoder | null | undefined;
  for await (const chunk of chunks) {
    if (wide === undefined) {
      const isBig = chunk[0] === 0xfe || chunk[0] === 0;
      const isWide = isBig || chunk[0] === 0xff || chunk[1] === 0;
      wide = isWide ? new TextDecoder(isBig ? 'utf-16be' : 'utf-16le', { fatal: true }) : null;
    }
    const bytes = wide ? new TextEncoder().encode(wide.decode(chunk, { stream: true })) : chunk;
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
  }
}

/**
 * Pulls tags out of streamed XML, as bytes, and sets namespace prefixes aside. Its callers are synchronous. They read
 * whole units, such as rows, and `keep` each. One that the bytes at hand cut short is read again once there are more.
 */
export class Xml {
  bytes = new Uint8Array(0);
  /** Of the last tag. */
  name = 0;
  closing = false;
  /** Of the last attribute. */
  key = 0;
  /** Where the last attribute's value, or the last plain text, lies in `bytes`. */
  from = 0;
  to = 0;
  /** How many bytes have been fetched. */
  fetched = 0;
  private at = 0;
  private end = 0;
  private kept = 0;
  private inTag = false;
  private selfClosed = false;
  private readonly chunks: AsyncGenerator<Uint8Array>;

  constructor(
    private readonly part: string,
    chunks: AsyncIterable<Uint8Array>,
  ) {
    this.chunks = asUtf8(chunks);
  }

  /** Marks all that has been read as done with. */
  keep(): void {
    this.hasContent();
    this.kept = this.at;
  }

  /** Runs `read` on the bytes at hand. False if they ended before it did. */
  attempt(read: () => void): boolean {
    try {
      read();
      return true;
    } catch (error) {
      if (error !== CUT) throw error;
      this.at = this.kept;
      this.inTag = false;
      return false;
    }
  }

  /** At least doubles the unit that was cut, so that a long one is not read over and over. False at the end. */
  async fetch(): Promise<boolean> {
    const held = this.end - this.kept;
    if (held > MAX_UNIT_BYTES) {
      throw new Refusal('LIMIT_EXCEEDED', `one row or text in its part ${this.part} takes more than 16 MB.`);
    }
    this.bytes.copyWithin(0, this.kept, this.end);
    this.at -= this.kept;
    this.kept = 0;
    for (this.end = held; this.end <= Math.min(2 * held, MAX_UNIT_BYTES); ) {
      const { done, value } = await this.chunks.next();
      if (done) break;
      if (this.end + value.length > this.bytes.length) {
        const grown = new Uint8Array(2 * held + 2 * value.length);
        grown.set(this.bytes.subarray(0, this.end));
        this.bytes = grown;
      }
      this.bytes.set(value, this.end);
      this.end += value.length;
      this.fetched += value.length;
    }
    return this.end > held;
  }

  /** Fetches until `read` has run to its end. */
  async run(read: () => void): Promise<void> {
    while (!this.attempt(read)) if (!(await this.fetch())) throw this.cutShort();
  }

  /** Calls `visit` at each tag that is left, for it to read the attributes. It must change nothing until it has. */
  async eachTag(visit: () => void): Promise<void> {
    const read = () => {
      for (;;) {
        this.next();
        visit();
        this.keep();
      }
    };
    do this.attempt(read);
    while (await this.fetch());
    const rest = this.bytes.subarray(this.kept, this.end);
    if (rest.lastIndexOf(Char.Less) > rest.lastIndexOf(Char.Greater)) throw this.cutShort();
  }

  cutShort(): Error {
    return new Error(`its part ${this.part} is cut short`);
  }

  /** Passes over the rest, since damage shows only in the checksum at the end. */
  async verify(): Promise<void> {
    for await (const _ of this.chunks);
  }

  async close(): Promise<void> {
    await this.chunks.return(undefined);
  }

  /** Moves to the next tag, and gives its name. */
  next(): number {
    if (this.inTag) this.hasContent();
    const { bytes, end } = this;
    let at = this.at;
    for (;;) {
      while (at < end && bytes[at] !== Char.Less) at++;
      if (at + 1 >= end) throw CUT;
      if (bytes[at + 1] !== Char.Bang && bytes[at + 1] !== Char.Question) break;
      at = this.afterAside(at);
    }
    at++;
    this.closing = bytes[at] === Char.Slash;
    if (this.closing) at++;
    let name = 0;
    for (; at < end; at++) {
      const char = bytes[at];
      if (char > Char.Greater) name = (Math.imul(name, 131) + char) & 0x3fffffff;
      else if (char === Char.Greater || char === Char.Slash || char <= Char.Space) break;
      else name = char === Char.Colon ? 0 : (Math.imul(name, 131) + char) & 0x3fffffff;
    }
    if (at >= end) throw CUT;
    this.inTag = bytes[at] !== Char.Greater;
    this.selfClosed = false;
    this.at = this.inTag ? at : at + 1;
    this.name = name;
    return name;
  }

  /** Moves to the tag's next attribute. False once there is none. */
  attribute(): boolean {
    if (!this.inTag) return false;
    const { bytes, end } = this;
    let at = this.at;
    while (at < end && bytes[at] <= Char.Space) at++;
    if (at < end && (bytes[at] === Char.Greater || bytes[at] === Char.Slash)) {
      this.selfClosed = bytes[at] === Char.Slash;
      at += this.selfClosed ? 2 : 1;
      if (at > end) throw CUT;
      this.at = at;
      this.inTag = false;
      return false;
    }
    let key = 0;
    for (; at < end && bytes[at] !== Char.Equals; at++) {
      const char = bytes[at];
      // The prefix that `xmlns:r` declares must not pass for the attribute `r`.
      if (char === Char.Colon) key = key === XMLNS ? key : 0;
      else if (char > Char.Space) key = (Math.imul(key, 131) + char) & 0x3fffffff;
    }
    for (at++; at < end && bytes[at] <= Char.Space; ) at++;
    if (at >= end) throw CUT;
    const quote = bytes[at++];
    if (quote !== Char.Quote && quote !== Char.Apostrophe) throw this.malformed();
    this.from = at;
    while (at < end && bytes[at] !== quote) at++;
    if (at >= end) throw CUT;
    this.to = at;
    this.at = at + 1;
    this.key = key;
    return true;
  }

  /** The values of the tag's attributes with these names, for the parts where speed does not matter. */
  attributes(...names: string[]): (string | undefined)[] {
    const keys = names.map(nameOf);
    const values = new Array<string | undefined>(names.length).fill(undefined);
    while (this.attribute()) {
      const index = keys.indexOf(this.key);
      if (index >= 0) values[index] = withoutEntities(this.span());
    }
    return values;
  }

  /** Passes over the tag's other attributes. False if it closes itself. */
  hasContent(): boolean {
    while (this.attribute());
    return !this.selfClosed;
  }

  /** Passes over all that the tag holds. */
  skip(): void {
    for (let depth = this.hasContent() ? 1 : 0; depth > 0; ) {
      this.next();
      const opens = this.hasContent();
      depth += this.closing ? -1 : opens ? 1 : 0;
    }
  }

  /**
   * Reads the text that the tag holds, and its closing tag. Nearly always no character is escaped. Then it gives
   * undefined, and the text lies between `from` and `to`, so that no string need be made.
   */
  text(): string | undefined {
    if (!this.hasContent()) return '';
    const { bytes, end, at: from } = this;
    let plain = true;
    let at = from;
    for (; at < end && bytes[at] !== Char.Less; at++) {
      const char = bytes[at];
      if (char === Char.Ampersand || char === Char.Return || (char === Char.Underscore && bytes[at + 1] === Char.X)) {
        plain = false;
      }
    }
    if (at + 1 >= end) throw CUT;
    const text = plain && bytes[at + 1] === Char.Slash ? undefined : this.escapedText();
    if (text === undefined) this.at = at;
    this.next();
    if (!this.closing) throw this.malformed();
    this.hasContent();
    this.from = from;
    this.to = at;
    return text;
  }

  /** The bytes between `from` and `to`. */
  span(): string {
    return decodeUtf8(this.bytes, this.from, this.to);
  }

  /** Those bytes as a count, or -1 if they are none. */
  integer(): number {
    const { bytes, from, to } = this;
    let value = 0;
    for (let at = from; at < to; at++) {
      const digit = bytes[at] - 48;
      if (digit < 0 || digit > 9) return -1;
      value = value * 10 + digit;
    }
    return to > from && to - from < 10 ? value : -1;
  }

  malformed(): Error {
    return new Error(`its part ${this.part} is not well-formed XML`);
  }

  private escapedText(): string {
    const held = this.bytes.subarray(0, this.end);
    const lines = (from: number, to: number) => decodeUtf8(held, from, to).replace(/\r\n?/g, '\n');
    let text = '';
    for (;;) {
      const tag = held.indexOf(Char.Less, this.at);
      if (tag < 0 || tag + 1 >= held.length) throw CUT;
      text += withoutEntities(lines(this.at, tag));
      this.at = tag;
      if (held[tag + 1] !== Char.Bang && held[tag + 1] !== Char.Question) return withoutEscapes(text);
      this.at = this.afterAside(tag);
      if (this.spells(tag, '<![CDATA[')) text += lines(tag + 9, this.at - 3);
    }
  }

  /** The end of the comment, instruction or CDATA section at `start`. */
  private afterAside(start: number): number {
    if (start + 9 > this.end) throw CUT;
    if (this.spells(start, '<!DOCTYPE')) throw new Error(`its part ${this.part} has a DOCTYPE, which no workbook may`);
    const closer = this.spells(start, '<?') ? '?>' : this.spells(start, '<!--') ? '-->' : ']]>';
    for (let at = start + 2; at + closer.length <= this.end; at++) {
      if (this.spells(at, closer)) return at + closer.length;
    }
    throw CUT;
  }

  private spells(at: number, text: string): boolean {
    for (let i = 0; i < text.length; i++) if (this.bytes[at + i] !== text.charCodeAt(i)) return false;
    return true;
  }
}

const XMLNS = nameOf('xmlns');
