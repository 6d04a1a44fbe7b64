import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT, run } from '../support/commands.js';

/** Runs a psql script against a throwaway PostgreSQL. Its `\copy` and `\o` write into `directory`. */
export async function psql(script: string, directory: string): Promise<string> {
  writeFileSync(join(directory, 'script.psql'), script);
  const client = 'psql --no-psqlrc --quiet --set ON_ERROR_STOP=1 --file script.psql "$TEST_DATABASE_URL"';
  const env = { PGTZ: 'UTC', PGCLIENTENCODING: 'UTF8' };
  return run('bash', [join(ROOT, 'scripts/with-postgres.sh'), 'bash', '-c', client], directory, env);
}

/**
 * Runs statements as `mysql -B` does, and gives what it prints. The server is a throwaway MariaDB with only a socket,
 * from Debian's mariadb-server-core and mariadb-client-core. `INTO OUTFILE` may write into `directory`.
 */
export async function mysql(statements: string, directory: string): Promise<string> {
  const data = join(directory, 'mariadb');
  const socket = join(data, 'socket');
  mkdirSync(join(data, 'test'), { recursive: true });
  const settings = [`--datadir=${data}`, `--socket=${socket}`, `--secure-file-priv=${directory}`];
  const bare = ['--skip-networking', '--skip-grant-tables', '--skip-innodb', '--default-storage-engine=MyISAM'];
  const server = spawn('/usr/sbin/mariadbd', ['--no-defaults', `--user=${userInfo().username}`, ...settings, ...bare]);
  let log = '';
  server.stderr.on('data', (text) => {
    log += text;
  });
  await once(server, 'spawn');
  const ended = once(server, 'exit');
  try {
    while (!existsSync(socket) || !log.includes('ready for connections')) {
      if (server.exitCode !== null) throw new Error(`MariaDB did not start.\n${log}`);
      await sleep(50);
    }
    const client = ['--no-defaults', `--socket=${socket}`, '--default-character-set=utf8mb4'];
    return await run('mariadb', [...client, '-B', '-e', statements, 'test'], directory);
  } finally {
    server.kill('SIGKILL');
    await ended;
  }
}
