import { mkdirSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { agree } from './harness/answers.mjs';
import { chart } from './harness/chart.mjs';
import { markdown } from './harness/markdown.mjs';
import { loadResults, saveResult } from './harness/results.mjs';
import { runOnce } from './harness/run-once.mjs';
import { setUp } from './harness/set-up.mjs';
import { duration } from './harness/table.mjs';
import { ensureInput } from './inputs/generate.mjs';
import { dataPath, scale, scaled } from './inputs/paths.mjs';
import { expectedAnswer } from './inputs/records.mjs';
import { DEFAULT_GROUPS, GROUPS, PEERS, WORKLOADS, workloadNamed } from './workloads.mjs';

/** @typedef {import('./workloads.mjs').Workload} Workload */

/** @param {string} group */
const inGroup = (group) => WORKLOADS.filter((workload) => workload.group === group);

/** @param {string} group */
const listing = (group) => [`  ${group}:`, ...inGroup(group).map(({ name }) => name)].join(' ');

const USAGE = `npm run bench -- [workload, group or all...] [options]

By default, Millrace runs against DuckDB on: ${DEFAULT_GROUPS.join(', ')}.

  --peers a,b   all, or some of: ${Object.keys(PEERS).join(', ')}
  --runs N      rounds, each of which runs every peer once (5). With 0, write the inputs and report earlier results
  --scale X     share of the full input sizes (1)
  --append      add to the earlier runs of these peers instead of replacing them
  --no-build    use dist/ as it is

${Object.keys(GROUPS).map(listing).join('\n')}`;

function readArguments() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      peers: { type: 'string' },
      runs: { type: 'string', default: '5' },
      scale: { type: 'string', default: String(scale()) },
      append: { type: 'boolean' },
      'no-build': { type: 'boolean' },
      help: { type: 'boolean' },
    },
  });
  const peers = values.peers === 'all' ? Object.keys(PEERS) : values.peers?.split(',');
  const unknown = peers?.find((peer) => !Object.hasOwn(PEERS, peer));
  if (unknown !== undefined) throw new Error(`There is no peer ${unknown}.`);
  if (!/^\d+$/.test(values.runs)) throw new Error('--runs takes a whole number.');
  if (!(Number(values.scale) > 0)) throw new Error('--scale takes a number above 0.');
  const named = (positionals.length > 0 ? positionals : DEFAULT_GROUPS).flatMap((name) => {
    if (name === 'all') return WORKLOADS;
    return Object.hasOwn(GROUPS, name) ? inGroup(name) : workloadNamed(name);
  });
  const workloads = [...new Set(named)];
  const pairs = workloads.flatMap((workload) => {
    const able = [...workload.peers, ...(workload.otherPeers ?? [])];
    return (peers?.filter((peer) => able.includes(peer)) ?? workload.peers).map((peer) => ({ workload, peer }));
  });
  if (pairs.length === 0) throw new Error('None of those peers runs any of those workloads.');
  return { ...values, runs: Number(values.runs), workloads, pairs };
}

/**
 * Throws unless an answer is the one known in advance, and that of every peer that has run the job on these inputs.
 * @param {Workload} workload
 * @param {any} answer
 * @param {number[] | undefined} known its first numbers
 */
function check(workload, answer, known) {
  if (known && !agree(answer.slice(0, known.length), known)) throw new Error(`It gave ${answer}, not ${known}.`);
  /** @param {Workload} each */
  const question = ({ name, job = name, inputs }) => [job, ...inputs].join();
  const results = loadResults();
  for (const { name } of WORKLOADS.filter((other) => question(other) === question(workload))) {
    for (const [peer, other] of Object.entries(results[name] ?? {})) {
      if (agree(answer, other.answer)) continue;
      const [given, earlier] = [answer, other.answer].map((value) => String(JSON.stringify(value)).slice(0, 300));
      throw new Error(`It gave ${given}, but ${peer} gave ${earlier} in ${name}.`);
    }
  }
}

/** @type {string[]} */
const failures = [];

/** @type {(what: string, error: Error) => false} */
function fail(what, error) {
  console.error(`${what} FAILED. ${error.message}`);
  failures.push(what);
  return false;
}

/**
 * An input that needs a missing tool costs only the workloads that read it.
 * @param {string} name
 */
function tryInput(name) {
  try {
    ensureInput(name);
    return true;
  } catch (error) {
    return fail(`Writing ${name}`, error);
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
    saveResult(name, peer, undefined);
    return fail(`${name}, ${peer}`, error);
  }
}

/**
 * Each round runs every peer on every workload, so that a slow spell of the machine falls on all that are compared.
 * @param {ReturnType<typeof readArguments>} settings
 */
async function measure({ pairs, runs, append }) {
  const ready = [...new Set(pairs.flatMap(({ workload }) => workload.inputs))].filter(tryInput);
  const left = new Set(pairs.filter(({ workload }) => workload.inputs.every((name) => ready.includes(name))));
  if (!append && runs > 0) for (const { workload, peer } of left) saveResult(workload.name, peer, undefined);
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
  setUp(!settings['no-build'] && settings.runs > 0 && settings.pairs.some(({ peer }) => peer === 'millrace'));
  await measure(settings);
  const results = loadResults();
  mkdirSync(dataPath(''), { recursive: true });
  writeFileSync(dataPath('report.md'), markdown(WORKLOADS, results));
  writeFileSync(dataPath('chart.svg'), chart(['main', 'wide'].flatMap(inGroup), results));
  console.log(markdown(settings.workloads, results));
  console.error(`All results so far: ${dataPath('report.md')} and chart.svg`);
  if (failures.length > 0) {
    console.error(`These FAILED: ${failures.join('; ')}`);
    process.exitCode = 1;
  }
}
