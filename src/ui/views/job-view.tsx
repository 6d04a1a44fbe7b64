import type { VNode } from 'preact';
import { count, duration, plural, size } from '../format.js';
import type { JobDetail, StageSummary } from '../snapshot.js';
import { Place, Scroller, StatusSign, stageColour } from './marks.js';
import { StageGraph } from './stage-graph.js';
import { Timeline } from './timeline.js';

const COLUMNS: readonly [string, (stage: StageSummary) => number, (value: number) => string][] = [
  ['Time', (stage) => stage.duration, duration],
  ['Median task', (stage) => stage.medianTask, duration],
  ['Longest task', (stage) => stage.longestTask, duration],
  ['Rows in', (stage) => stage.inputRecords, count],
  ['From cache', (stage) => stage.cacheReadRecords, count],
  ['Shuffle read', (stage) => stage.shuffleReadBytes, size],
  ['Shuffle write', (stage) => stage.shuffleWriteBytes, size],
  ['Spill', (stage) => stage.spillBytes, size],
];

export function JobView({ job, workers }: { readonly job: JobDetail; readonly workers: number }): VNode {
  return (
    <section class="panel job" aria-label={`Job ${job.id}`}>
      <header>
        <h2>
          <StatusSign status={job.status} /> Job {job.id}
          {job.query !== undefined && ` of query ${job.query}`}: {job.name} <Place site={job.site} />
        </h2>
        <span class="quiet">
          {job.status}, {count(job.completedTasks)} of {plural(job.tasks, 'task')}, {duration(job.duration)}
        </span>
      </header>
      <Failures job={job} />
      {Object.entries(job.counters).map(([name, counter]) => (
        <p class="notice" key={name}>
          {name.replace(/[A-Z]/g, ' $&').toLowerCase()}: {count(counter.count)}
          {counter.example && `. For example: ${counter.example}`}
        </p>
      ))}
      {job.stages.length === 0 ? (
        <p class="quiet">{job.status === 'running' ? 'Planning…' : 'This job ran no stages.'}</p>
      ) : (
        <>
          <h3>Stages</h3>
          <StageGraph stages={job.stages} />
          <h3>Tasks by worker</h3>
          <Timeline job={job} workers={workers} />
          <StageTable stages={job.stages} />
        </>
      )}
    </section>
  );
}

function Failures({ job: { error, failures, failedAttempts } }: { readonly job: JobDetail }): VNode | null {
  if (error === undefined && failures.length === 0) return null;
  return (
    <section class="failures" aria-label="Failures">
      {error !== undefined && <p class="error">{error}</p>}
      <ul class="notes">
        {failures.map((failure, index) => (
          <li key={index}>
            <span class="quiet">
              Failed in stage {failure.stage}, partition {failure.partition}, attempt {failure.attempt}, worker{' '}
              {failure.worker}
            </span>
            {failure.error !== error && <p>{failure.error}</p>}
          </li>
        ))}
        {failedAttempts > failures.length && <li class="quiet">and {count(failedAttempts - failures.length)} more</li>}
      </ul>
    </section>
  );
}

function StageTable({ stages }: { readonly stages: readonly StageSummary[] }): VNode {
  return (
    <Scroller label="Stage measurements">
      <table>
        <thead>
          <tr>
            <th>Stage</th>
            {COLUMNS.map(([heading]) => (
              <th key={heading}>{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {stages.map((stage) => (
            <tr key={stage.id}>
              <th scope="row" title={stage.name} style={stageColour(stage.index)}>
                <span class="swatch" /> {stage.id}
              </th>
              {COLUMNS.map(([heading, read, show]) => (
                <td key={heading}>{read(stage) > 0 ? show(read(stage)) : <span class="quiet">–</span>}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}
