import { mkdirSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { agree } from './harness/answers.mjs';
import { chart } from './harness/chart.mjs';
import { duration, markdown, PEER_TITLES } from './harness/markdown.mjs';
import { loadResults, saveResult } from './harness/results.mjs';
import { runOnce } from './harness/run-once.mjs';
import { setUp } from './harness/set-up.mjs';
import { ensureInput } from './inputs/generate.mjs';
import { dataPath, scale, scaled } from './inputs/paths.mjs';
import { expectedAnswer } from './inputs/records.mjs';
import { WORKLOADS, workloadNamed } from './workloads.mjs';

/** @typedef {import('./workloads.mjs').Workload} Workload */

const GROUPS = [...new Set(WORKLOADS.map(({ group }) => group))];
/** @param {string} group */
const inGroup = (group) => WORKLOADS.filter((workload) => workload.group === group);

const USAGE = `npm run bench -- [workload or group...] [options]

  --peers a,b   only these of: ${Object.keys(PEER_TITLES).join(', ')}
  --runs N      runs of each peer (5). With 0, write the inputs and report earlier results
  --scale X     share of the full input sizes (1)
  --append      add to the earlier runs of these peers instead of replacing them
  --no-build    use dist/ as it is

${GROUPS.map(
  (group) =>
    `  ${group}: ${inGroup(group)
      .map(({ name }) => name)
      .join(' ')}`,
).join('\n')}`;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      peers: { type: 'string', default: Object.keys(PEER_TITLES).join() },
      runs: { type: 'string', default: '5' },
      scale: { type: 'string', default: String(scale()) },
      append: { type: 'boolean' },
      'no-build': { type: 'boolean' },
      help: { type: 'boolean' },
    },
  });
  const peers = values.peers.split(',');
  const unknown = peers.find((peer) => !Object.hasOwn(PEER_TITLES, peer));
  if (unknown !== undefined) throw new Error(`There is no peer ${unknown}.`);
  if (!/^\d+$/.test(values.runs)) throw new Error('--runs takes a whole number.');
  if (!(Number(values.scale) > 0)) throw new Error('--scale takes a number above 0.');
  const names = positionals.length > 0 ? positionals : GROUPS;
  const workloads = names.flatMap((name) => (GROUPS.includes(name) ? inGroup(name) : workloadNamed(name)));
  return { ...values, peers, runs: Number(values.runs), workloads };
}

/**
 * Throws unless an answer is the one known in advance, and that of every peer so far.
 * @param {Workload} workload
 * @param {any} answer
 * @param {number[] | undefined} known its first numbers
 */
function check(workload, answer, known) {
  if (known && !agree(answer.slice(0, known.length), known)) throw new Error(`It gave ${answer}, not ${known}.`);
  for (const [peer, other] of Object.entries(loadResults()[workload.name] ?? {})) {
    if (agree(answer, other.answer)) continue;
    const [given, earlier] = [answer, other.answer].map((value) => String(value).slice(0, 200));
    throw new Error(`It gave ${given}, but ${peer} gave ${earlier}.`);
  }
}

/**
 * One peer's run of a workload. If it fails, the peer has no result there.
 * @param {Workload} workload
 * @param {string} peer
 * @returns {Promise<boolean>} whether it succeeded
 */
async function measureOnce(workload, peer) {
  const { name, job, lines } = workload;
  const known = lines ? expectedAnswer(job, scaled(lines)) : scale() === 1 ? workload.answer : undefined;
  const start = performance.now();
  try {
    const { answer, ...run } = await runOnce(workload, peer);
    check(workload, answer, known);
    saveResult(name, peer, { answer, runs: [...(loadResults()[name]?.[peer]?.runs ?? []), run] });
    console.error(
      `${name}, ${peer}: ${duration(run.seconds)} (${duration((performance.now() - start) / 1000)} in all)`,
    );
    return true;
  } catch (error) {
    console.error(`${name}, ${peer} FAILED. ${error.message}`);
    saveResult(name, peer, undefined);
    process.exitCode = 1;
    return false;
  }
}

/**
 * Each round runs every peer on every workload, so that a slow spell of the machine falls on all that are compared.
 * @param {ReturnType<typeof readArguments>} settings
 */
async function measure({ workloads, peers, runs, append }) {
  const pairs = workloads.flatMap((workload) =>
    workload.peers.filter((peer) => peers.includes(peer)).map((peer) => ({ workload, peer })),
  );
  for (const { workload, peer } of pairs) {
    workload.inputs.forEach(ensureInput);
    if (!append && runs > 0) saveResult(workload.name, peer, undefined);
  }
  const left = new Set(pairs);
  for (let round = 0; round < runs; round++) {
    for (const pair of left) if (!(await measureOnce(pair.workload, pair.peer))) left.delete(pair);
  }
}

let settings;
try {
  settings = readArguments();
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`);
  process.exit(2);
}
if (settings.help) console.log(USAGE);
else {
  process.env.BENCH_SCALE = settings.scale;
  setUp(!settings['no-build'] && settings.runs > 0 && settings.peers.includes('millrace'));
  await measure(settings);
  const results = loadResults();
  mkdirSync(dataPath(''), { recursive: true });
  writeFileSync(dataPath('report.md'), markdown(WORKLOADS, results));
  writeFileSync(dataPath('chart.svg'), chart(inGroup('main'), results));
  console.log(markdown(settings.workloads, results));
  console.error(`All results so far: ${dataPath('report.md')} and chart.svg`);
}
