import { MillraceError } from '../errors.js';

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** The decompressed bytes of the gzip file `name`. */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>, name: string): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream('gzip');
  const reader = readable.getReader();
  const writer = writable.getWriter();
  let readFailure: { error: unknown } | undefined;
  // Fed by hand, one chunk at a time: piped into, Node's stream takes the whole file without waiting for its reader.
  const feed = async () => {
    try {
      for await (const chunk of chunks) {
        if (!(await succeeds(writer.write(new Uint8Array(chunk))))) return;
      }
      await succeeds(writer.close());
    } catch (error) {
      readFailure = { error };
      await succeeds(reader.cancel());
    }
  };
  void feed();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch (cause) {
    if (!readFailure) {
      throw new MillraceError('BAD_INPUT', `${name} is a damaged or incomplete gzip file.`, { cause, file: name });
    }
  } finally {
    await succeeds(reader.cancel());
  }
  if (readFailure) throw readFailure.error;
}

/** A failure of the stream itself reaches its reader, which reports it. */
function succeeds(step: Promise<unknown>): Promise<boolean> {
  return step.then(
    () => true,
    () => false,
  );
}
