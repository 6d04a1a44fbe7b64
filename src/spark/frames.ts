// The unit of every exchange with Python: two lengths, a JSON header and a body. millrace_frames.py is the other side.

export interface Frame<Header> {
  readonly header: Header;
  readonly body: Uint8Array;
}

const LENGTHS = 8;

export function packFrame(header: object, ...body: readonly Uint8Array[]): Buffer {
  const text = Buffer.from(JSON.stringify(header));
  const lengths = Buffer.allocUnsafe(LENGTHS);
  lengths.writeUInt32BE(text.length, 0);
  lengths.writeUInt32BE(byteLength(body), 4);
  return Buffer.concat([lengths, text, ...body]);
}

export function byteLength(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}

/** Gives a function that takes a stream's chunks, and gives the frames that each completes. Bodies are copies. */
export function frameParser<Header>(): (chunk: Uint8Array) => Frame<Header>[] {
  const lengths = Buffer.alloc(LENGTHS);
  let parts: Uint8Array[] = [lengths];
  let part = 0;
  let filled = 0;
  return (chunk) => {
    const frames: Frame<Header>[] = [];
    for (let at = 0; ; ) {
      const piece = chunk.subarray(at, at + parts[part].length - filled);
      parts[part].set(piece, filled);
      filled += piece.length;
      at += piece.length;
      if (filled < parts[part].length) return frames;
      if (part === 0)
        parts = [lengths, Buffer.allocUnsafe(lengths.readUInt32BE(0)), new Uint8Array(lengths.readUInt32BE(4))];
      if (part === 2) frames.push({ header: JSON.parse(parts[1].toString()), body: parts[2] });
      part = (part + 1) % 3;
      filled = 0;
    }
  };
}
