import type { VNode } from 'preact';
import { duration } from '../format.js';
import type { Choice, JobSummary } from '../snapshot.js';
import { Meter, Place, StatusSign } from './marks.js';

interface Props {
  readonly jobs: readonly JobSummary[];
  readonly shown: number;
  readonly following: boolean;
  readonly disabled: boolean;
  choose(job: Choice | undefined): void;
}

export function JobList({ jobs, shown, following, disabled, choose }: Props): VNode {
  return (
    <section class="panel job-list" aria-label="Jobs">
      <header>
        <h2>Jobs</h2>
        <label class="quiet">
          <input
            type="checkbox"
            checked={following}
            disabled={disabled}
            onChange={() => choose(following ? `${shown}` : undefined)}
          />
          Follow newest
        </label>
      </header>
      <ol>
        {jobs.toReversed().map((job) => (
          <li key={job.id}>
            <button
              type="button"
              aria-current={job.id === shown}
              disabled={disabled}
              onClick={() => choose(`${job.id}`)}
            >
              <StatusSign status={job.status} />
              <span class="name">
                <span class="quiet">{job.id}</span> {job.name}
              </span>
              <span class="quiet">{duration(job.duration)}</span>
              <span class="below">
                <Place site={job.site} />
                {job.cacheReadRecords > 0 && <span class="tag good">cache</span>}
                {job.spillBytes > 0 && <span class="tag warning">spill</span>}
                {job.status === 'running' && <Meter done={job.completedTasks} of={job.tasks} />}
              </span>
            </button>
          </li>
        ))}
      </ol>
    </section>
  );
}
