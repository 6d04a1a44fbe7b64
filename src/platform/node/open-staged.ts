import { closeSync, openSync } from 'node:fs';
import { unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { OpenStaged } from '../../io/outputs.js';
import { writeFailure } from '../../io/write-failure.js';
import { writeFully } from './descriptors.js';

export const openStaged: OpenStaged = async (directory, id) => {
  const path = join(directory, id);
  const fail = (error: unknown): never => {
    throw writeFailure(`'${dirname(directory)}'`, error);
  };
  const open = async () => openSync(path, 'wx');
  let fd: number | undefined = await open().catch(fail);
  // Writes take turns, and closing waits for them: a closed descriptor's number is soon another file's.
  let writes = Promise.resolve();

  async function release(): Promise<void> {
    const closing = fd;
    fd = undefined;
    if (closing !== undefined) await writes.finally(() => closeSync(closing));
  }

  return {
    async write(bytes) {
      const target = fd ?? fail('the file is closed');
      writes = writes.then(() => writeFully(target, bytes));
      await writes.catch(fail);
    },
    close: () => release().catch(fail),
    async abort() {
      await release().catch(() => {});
      await unlink(path).catch(() => {});
    },
  };
};
