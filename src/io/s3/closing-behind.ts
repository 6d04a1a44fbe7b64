// A file's last bytes take two round trips to send. A task that writes many small files goes on to the next meanwhile.

import type { OpenStaged } from '../outputs.js';

const MAX_FILES = 32;
const MAX_BYTES = 2 ** 20;

/**
 * Runs `write`, whose files seem to close at once while few bytes are on their way. It ends once all have closed, and
 * gives the parts with their true receipts.
 */
export async function closingBehind<Part extends { readonly receipt?: unknown }>(
  open: OpenStaged,
  write: (open: OpenStaged) => Promise<Part[]>,
): Promise<Part[]> {
  const closing = new Set<Promise<unknown>>();
  const failures: unknown[] = [];
  let held = 0;

  const openHasty: OpenStaged = async (...args) => {
    const file = await open(...args);
    let size = 0;
    return {
      write(bytes) {
        size += bytes.length;
        return file.write(bytes);
      },
      async close() {
        const later = file.close();
        const ended: Promise<unknown> = later
          .catch((error) => {
            failures.push(error);
            return file.abort();
          })
          .finally(() => {
            closing.delete(ended);
            held -= size;
          });
        closing.add(ended);
        held += size;
        while (closing.size >= MAX_FILES || held > MAX_BYTES) await Promise.race(closing);
        if (failures.length > 0) throw failures[0];
        return { later };
      },
      abort: () => file.abort(),
    };
  };

  // No upload may outlast its task, since the driver aborts those that are left over only once.
  const parts = await write(openHasty).finally(() => Promise.all(closing));
  return Promise.all(
    parts.map(async (part) => ({ ...part, receipt: await (part.receipt as { later: Promise<unknown> }).later })),
  );
}
