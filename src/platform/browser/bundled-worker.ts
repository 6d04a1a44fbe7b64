/** `from` was made in the script that the path is relative to. A stack shows that in every format, as `import.meta` does not. */
export function packagesUrl(path: string, from: Error | undefined): string {
  const script = /\b[\w-]+:\/\/\S+?(?=:\d+:\d+\)?$)/m.exec(from?.stack ?? '')?.[0];
  const url = new URL(path.trim(), script ?? globalThis.location?.href);
  // A name with no hash in it must not be served from an old cache.
  if (path.endsWith('?')) url.search = String(Date.now());
  return url.href;
}

/** The bundler's worker knows only how to load packages. Once it has spoken, it is sent the built-in worker's script. */
export function startBundled(create: () => Worker, source: string): Promise<Worker | undefined> {
  return new Promise<Worker>((resolve, reject) => {
    const worker = create();
    worker.onerror = (event) => {
      event.preventDefault();
      worker.terminate();
      reject(event);
    };
    worker.onmessage = () => {
      worker.onerror = worker.onmessage = null;
      worker.postMessage(source);
      resolve(worker);
    };
  }).catch(() => undefined);
}
