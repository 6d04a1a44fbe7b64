import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sparkEnv } from '../../scripts/python-env.mjs';
import { ROOT, run } from '../support/commands.js';

const SCRIPTS = join(ROOT, 'test/tools/spark');
const KEPT = join(ROOT, '.cache/spark-files');

/**
 * The directory that `write(spark, directory)` in spark/<name>.py has filled. Tests must not change it.
 * One JVM runs all the scripts, and their files are kept until spark/<name>.* or requirements.txt changes.
 */
export async function sparkFiles(name: string): Promise<string> {
  mkdirSync(KEPT, { recursive: true });
  const unlock = await lock(join(KEPT, 'lock'));
  try {
    if (!existsSync(directoryOf(name))) {
      const names = readdirSync(SCRIPTS).flatMap((file) => /^(.*)\.py$/.exec(file)?.[1] ?? []);
      const due = names.filter((each) => !existsSync(directoryOf(each)));
      const args = due.flatMap((each) => [join(SCRIPTS, `${each}.py`), directoryOf(each)]);
      await run('python', [join(ROOT, 'test/tools/run_spark.py'), ...args], KEPT, { ...sparkEnv(), TZ: 'UTC' });
    }
    return directoryOf(name);
  } finally {
    unlock();
  }
}

function directoryOf(name: string): string {
  const hash = createHash('sha256');
  const own = readdirSync(SCRIPTS).filter((file) => file.startsWith(`${name}.`));
  for (const file of own) hash.update(readFileSync(join(SCRIPTS, file)));
  hash.update(readFileSync(join(ROOT, 'requirements.txt')));
  return join(KEPT, `${name}-${hash.digest('hex').slice(0, 12)}`);
}

/** Test files run in processes of their own. A lock whose process has gone is taken over. */
async function lock(path: string): Promise<() => void> {
  for (;;) {
    try {
      writeFileSync(path, String(process.pid), { flag: 'wx' });
      return () => rmSync(path);
    } catch (error) {
      if (error.code !== 'EEXIST') throw error;
    }
    try {
      // Signal 0 only asks whether the process exists.
      process.kill(Number(readFileSync(path, 'utf8')) || process.pid, 0);
      await sleep(200);
    } catch (error) {
      if (error.code === 'ESRCH') rmSync(path, { force: true });
    }
  }
}
