import { MillraceError } from '../../errors.js';
import { Inflater, NotInflated } from './inflater.js';

/** Input is inflated this much at a time, which bounds the output of a step at about a thousand times as much. */
const STEP_BYTES = 16 << 10;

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
  if (!inflater) return yield* gunzipSlowly(chunks, again, name, 0);
  try {
    for (let chunk = await inflater.next(); chunk; chunk = await inflater.next()) yield chunk;
    return;
  } catch (error) {
    if (!(error instanceof NotInflated)) throw error;
  } finally {
    await inflater.close();
  }
  yield* gunzipSlowly(again(), again, name, inflater.position);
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
  // Loaded only now, as fflate builds its tables on import and every text job would wait for that.
  const { inflateMembers } = await import('./gzip-members.js');
  try {
    yield* notYetGiven(inflateMembers(inSteps(again())));
  } catch (cause) {
    if (cause instanceof MillraceError) throw cause;
    throw new MillraceError('BAD_INPUT', `${name} is a damaged or incomplete gzip file.`, { cause, file: name });
  }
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
