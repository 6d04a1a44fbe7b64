import type { VNode } from 'preact';
import { count, plural, size } from '../format.js';
import type { Choice, JobSummary, Snapshot } from '../snapshot.js';
import { Advice } from './advice.js';
import { JobList } from './job-list.js';
import { JobView } from './job-view.js';
import { Query } from './queries.js';
import { Caches, Memory } from './storage.js';

interface Props {
  readonly snapshot: Snapshot | undefined;
  /** The program that served the page has gone, so only the job on show has its details. */
  readonly lost: boolean;
  readonly following: boolean;
  choose(job: Choice | undefined): void;
}

export function Dashboard({ snapshot, lost, following, choose }: Props): VNode {
  if (!snapshot) return <p class="panel quiet">{lost ? 'The program is not running.' : 'Waiting for a context.'}</p>;
  const { queries, shown } = snapshot;
  const jobs = snapshot.jobs.filter(({ query }) => query === undefined);
  return (
    <div class="dashboard">
      {lost && (
        <p class="notice" role="status">
          The program has ended or cannot be reached. This is its last state.
        </p>
      )}
      <Totals snapshot={snapshot} />
      <Advice findings={snapshot.advice} />
      {queries.toReversed().map((query) => (
        <Query
          key={query.id}
          query={query}
          shown={shown?.query === query.id}
          hasJobs={!lost && snapshot.jobs.some((job) => job.query === query.id)}
          choose={choose}
        />
      ))}
      {shown ? (
        <div class={jobs.length > 0 ? 'jobs' : undefined}>
          {jobs.length > 0 && (
            <JobList jobs={jobs} shown={shown.id} following={following} disabled={lost} choose={choose} />
          )}
          <JobView job={shown} workers={snapshot.workers} />
        </div>
      ) : (
        queries.length === 0 && <p class="panel quiet">No jobs yet. An action, such as count or collect, starts one.</p>
      )}
      <div class="pair">
        <Memory now={snapshot.memory} history={snapshot.memoryHistory} />
        <Caches datasets={snapshot.persisted} />
      </div>
    </div>
  );
}

function Totals({ snapshot: { jobs, queries, workers, memory, advice } }: { readonly snapshot: Snapshot }): VNode {
  const sum = (of: (job: JobSummary) => number): number => jobs.reduce((total, job) => total + of(job), 0);
  const own = jobs.filter(({ query }) => query === undefined);
  const [noun, counted] = own.length === 0 && queries.length > 0 ? ['Queries', queries] : ['Jobs', own];
  const [running, failed] = ['running', 'failed'].map(
    (status) => counted.filter((each) => each.status === status).length,
  );
  const states = [running > 0 && `${running} running`, failed > 0 && `${failed} failed`].filter(Boolean);
  const tiles = [
    [noun, count(counted.length), states.join(', ') || 'none running'],
    ['Tasks', count(sum((job) => job.completedTasks)), workers ? `on ${plural(workers, 'worker')}` : 'on one thread'],
    ['Shuffled', size(sum((job) => job.shuffleWriteBytes)), 'between stages'],
    ['Spilled', size(sum((job) => job.spillBytes)), 'to the store'],
    ['Memory', size(memory.execution + memory.storage), `of ${size(memory.budget)}`],
    ['Advice', count(advice.length), advice.length > 0 ? 'to look at' : 'nothing to tune'],
  ];
  return (
    <dl class="totals">
      {tiles.map(([name, value, note]) => (
        <div class="panel" key={name}>
          <dt>{name}</dt>
          <dd class="figure">{value}</dd>
          <dd class="quiet">{note}</dd>
        </div>
      ))}
    </dl>
  );
}
