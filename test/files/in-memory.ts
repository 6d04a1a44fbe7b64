import type { SaveResult } from 'millrace';
import { onTestFinished, vi } from 'vitest';

export const file = (name: string, ...content: BlobPart[]) => new File(content, name);

export function gzip(text: string): Promise<Blob> {
  return new Response(new Blob([text]).stream().pipeThrough(new CompressionStream('gzip'))).blob();
}

/** A stream that notes all that happens to it. */
export function recorder() {
  const seen = { chunks: [] as Uint8Array<ArrayBuffer>[], closed: false, aborted: false };
  const stream = new WritableStream<Uint8Array>({
    write: (chunk) => void seen.chunks.push(chunk as Uint8Array<ArrayBuffer>),
    close: () => void Object.assign(seen, { closed: true }),
    abort: () => void Object.assign(seen, { aborted: true }),
  });
  return { stream, seen };
}

/** The one file that `save` writes to a stream. */
export async function saved(save: (target: WritableStream<Uint8Array>) => Promise<SaveResult>) {
  const { stream, seen } = recorder();
  const result = await save(stream);
  const blob = new Blob(seen.chunks);
  return { ...result, blob, text: await blob.text() };
}

/** What is printed as a warning from now until the test ends. */
export function warnings(): string[] {
  const printed: string[] = [];
  const spy = vi.spyOn(console, 'warn').mockImplementation((message) => void printed.push(message));
  onTestFinished(() => spy.mockRestore());
  return printed;
}
