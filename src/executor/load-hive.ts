import type * as Hive from '../formats/hive/index.js';
import type { RunningAttempt } from './running-attempt.js';

/** The script that reads and writes partitioned directories. It is loaded as a format is. */
export async function loadHive({ env }: RunningAttempt): Promise<typeof Hive> {
  return (await env.loadFormat('hive')) as unknown as typeof Hive;
}
