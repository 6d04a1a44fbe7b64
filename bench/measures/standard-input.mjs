// One job over the same JSON Lines: from `cat file |`, from `< file`, and by path. Each time is that of a whole shell
// command, so the pipe's includes `cat`, which takes its share of the cores.
import { execFileSync } from 'node:child_process';
import { assignment, report } from '../peers/protocol.mjs';

const COMMANDS = {
  millrace: 'cat "$3" | "$0" "$1" "$2" read-input',
  redirected: '"$0" "$1" "$2" read-input < "$3"',
  'by-path': '"$0" "$1" "$2" read-path',
};

const [path] = assignment().paths;
const peer = process.argv[3] ?? 'millrace';
if (peer in COMMANDS) {
  const start = performance.now();
  const printed = execFileSync('sh', ['-c', COMMANDS[peer], ...process.argv.slice(0, 3), path], { encoding: 'utf8' });
  report({ ...JSON.parse(printed), seconds: (performance.now() - start) / 1000 });
} else {
  const { purchases } = await import('../peers/millrace-jobs.mjs');
  const ctx = (await import('millrace')).createContext();
  const answer = await purchases(ctx, peer === 'read-path' ? path : process.stdin);
  await ctx.close();
  report(answer);
}
