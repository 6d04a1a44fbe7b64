// A stream's files are staged as a save's are. Each is published under a key of its own, so that adding one does not
// rewrite the list of all.

import { promisifyRequest as result } from 'idb-keyval';
import type { Appender, SinkOwner } from '../../io/lasting.js';
import { keysUnder } from './open-staged.js';
import { type Entry, findSaved, type SavedPart, SINK, transact } from './saved-files.js';
import { claimName } from './tab-claim.js';

export async function appendTo(target: string, { id, run }: SinkOwner): Promise<Appender> {
  // With no checkpoint nobody will come back for it, so it is claimed as a save's is.
  const claim = run === 0 ? await claimName('millrace-save-') : undefined;
  const saveOf = (by: number) => claim?.name ?? `${SINK}${id}-${by}`;
  const save = saveOf(run);
  await transact('readwrite', (table) => result(table.put(true, ['pending', save])));

  return {
    address: save,
    present: async () => (await findSaved(target)) ?? [],
    prepare: async (files) => files,
    // The checkpoint is another database, and its record must not reach the disk before these have.
    sync: () => transact('readwrite', async (table) => void table.put(true, ['pending', save]), 'strict'),
    publish: (files, by) =>
      transact('readwrite', async (table) => {
        const old = await result<Entry | undefined>(table.get(['name', target]));
        let bytes = old?.bytes ?? 0;
        const lost: string[] = [];
        for (const { id: file, name, bytes: size } of files) {
          const staged = keysUnder('piece', saveOf(by), file);
          const pieces = await result<Blob[]>(table.getAll(staged));
          if (pieces.length === 0) {
            if (!(await result(table.count(['added', target, name])))) lost.push(name);
            continue;
          }
          // Its pieces move to the query's id, so a sweep finds only what is left over.
          for (const [at, piece] of pieces.entries()) table.put(piece, ['piece', id, file, at]);
          table.delete(staged);
          table.put({ id: file, name, save: id } satisfies SavedPart, ['added', target, name]);
          bytes += size;
          const entry: Entry = { save: id, files: [], ...old, name: target, bytes, savedAt: new Date() };
          table.put(entry, ['name', target]);
        }
        return lost;
      }),
    sweep: (isLast) =>
      transact('readwrite', async (table) => {
        for (const [, each] of (await result(table.getAllKeys(keysUnder('pending')))) as string[][]) {
          const prefix = `${SINK}${id}-`;
          if (each !== save && !(each.startsWith(prefix) && Number(each.slice(prefix.length)) < run)) continue;
          table.delete(keysUnder('piece', each));
          if (each !== save || isLast) table.delete(['pending', each]);
        }
      }).finally(() => isLast && claim?.release()),
  };
}
