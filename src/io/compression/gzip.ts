import { MillraceError } from '../../errors.js';
import { Inflater, NotInflated } from './inflater.js';

/** Input is inflated this much at a time, which bounds the output of a step at about a thousand times as much. */
const STEP_BYTES = 16 << 10;
/** A rare flag of a member's header, which the kernel leaves to others. */
const HEADER_CHECKSUM = 2;

class Damaged extends Error {}

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** The decompressed bytes of the gzip file `name`. `again` reads the file anew. */
export async function* gunzip(
  chunks: AsyncIterable<Uint8Array>,
  again: () => AsyncIterable<Uint8Array>,
  name: string,
): AsyncGenerator<Uint8Array> {
  const inflater = Inflater.open(chunks);
  if (!inflater) yield* gunzipSlowly(chunks, again, name, 0);
  else if (!(yield* inflateAll(inflater))) yield* gunzipSlowly(again(), again, name, inflater.position);
}

/**
 * The same for a stream that starts with `head` and cannot be read again. The kernel holds back the last kilobytes that
 * it was given, so it is not used for a `slow` source.
 */
export async function* gunzipOnce(
  chunks: AsyncIterable<Uint8Array>,
  head: Uint8Array,
  name: string,
  slow: boolean,
): AsyncGenerator<Uint8Array> {
  const inflater = slow || head[3] & HEADER_CHECKSUM ? undefined : Inflater.open(chunks);
  if (!inflater) yield* inflateEachMember(chunks, name);
  else if (!(yield* inflateAll(inflater))) throw damagedGzip(name);
}

/** False if the kernel gave up. */
async function* inflateAll(inflater: Inflater): AsyncGenerator<Uint8Array, boolean> {
  try {
    for (let chunk = await inflater.next(); chunk; chunk = await inflater.next()) yield chunk;
    return true;
  } catch (error) {
    if (!(error instanceof NotInflated)) throw error;
    return false;
  } finally {
    await inflater.close();
  }
}

/** The same without the kernel, from the decompressed byte `start` on. It has the last word on what is damaged. */
export async function* gunzipSlowly(
  chunks: AsyncIterable<Uint8Array>,
  again: () => AsyncIterable<Uint8Array>,
  name: string,
  start: number,
): AsyncGenerator<Uint8Array> {
  let given = start;
  async function* notYetGiven(inflated: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let position = 0;
    for await (const chunk of inflated) {
      position += chunk.length;
      if (position <= given) continue;
      yield chunk.subarray(given - position);
      given = position;
    }
  }
  try {
    yield* notYetGiven(inflateNatively(chunks));
    return;
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
  }
  // Browsers refuse all that follows the first member, yet bgzip and `cat a.gz b.gz` write many.
  yield* notYetGiven(inflateEachMember(again(), name));
}

async function* inflateEachMember(chunks: AsyncIterable<Uint8Array>, name: string): AsyncGenerator<Uint8Array> {
  // Loaded only now, as fflate builds its tables on import and every text job would wait for that.
  const { inflateMembers } = await import('./gzip-members.js');
  try {
    yield* inflateMembers(inSteps(chunks));
  } catch (cause) {
    throw cause instanceof MillraceError ? cause : damagedGzip(name, { cause });
  }
}

function damagedGzip(file: string, details = {}): MillraceError {
  return new MillraceError('BAD_INPUT', `${file} is a damaged or incomplete gzip file.`, { ...details, file });
}

async function* inflateNatively(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream('gzip');
  const reader = readable.getReader();
  const writer = writable.getWriter();
  let readFailure: { error: unknown } | undefined;
  // Fed by hand, a step at a time: piped into, Node's stream takes the whole file without waiting for its reader.
  const feed = async () => {
    try {
      for await (const step of inSteps(chunks)) if (!(await succeeds(writer.write(step)))) return;
      await succeeds(writer.close());
    } catch (error) {
      readFailure = { error };
      await succeeds(reader.cancel());
    }
  };
  void feed();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch {
    if (!readFailure) throw new Damaged();
  } finally {
    await succeeds(reader.cancel());
  }
  if (readFailure) throw readFailure.error;
}

/** Copies, since an inflater keeps what it is given. */
async function* inSteps(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += STEP_BYTES) yield new Uint8Array(chunk.subarray(at, at + STEP_BYTES));
  }
}

/** A failure of the stream itself reaches its reader, which reports it. */
function succeeds(step: Promise<unknown>): Promise<boolean> {
  return step.then(
    () => true,
    () => false,
  );
}
