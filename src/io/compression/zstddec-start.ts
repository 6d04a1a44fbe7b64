/**
 * zstddec gets its embedded WebAssembly by fetching a data: URL, which `connect-src` policies forbid and which makes
 * Node load its whole HTTP client. `init` calls `fetch` before it returns, so no other code can see the stand-in.
 */
export function initWithoutFetch(decoder: { init(): Promise<void> }): Promise<void> {
  const { fetch } = globalThis;
  const decodeUrl = async (url: string) => {
    const text = atob(url.slice(url.indexOf(',') + 1));
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return { arrayBuffer: () => bytes.buffer };
  };
  Reflect.set(globalThis, 'fetch', decodeUrl);
  try {
    return decoder.init();
  } finally {
    Reflect.set(globalThis, 'fetch', fetch);
  }
}
