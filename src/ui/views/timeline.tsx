import type { VNode } from 'preact';
import { count, duration } from '../format.js';
import type { Bar, JobDetail } from '../snapshot.js';
import { percent, stageColour } from './marks.js';

export function Timeline({ job, workers }: { readonly job: JobDetail; readonly workers: number }): VNode {
  const span = job.bars.reduce((latest, bar) => Math.max(latest, bar.end), Math.max(1, job.duration));
  const laneCount = job.bars.reduce((most, bar) => Math.max(most, bar.worker + 1), Math.max(1, workers));
  const lanes = Array.from({ length: laneCount }, (): Bar[] => []);
  const indexes = new Map(job.stages.map(({ id, index }) => [id, index]));
  for (const bar of job.bars) lanes[Math.max(0, bar.worker)].push(bar);
  return (
    <div class="timeline">
      {lanes.map((bars, worker) => (
        <div class="lane" key={worker}>
          <span class="quiet">{workers === 0 ? 'Main' : `Worker ${worker}`}</span>
          <div class="track" role="img" aria-label={describeLane(bars, span)}>
            {bars.map((bar, index) => (
              <span
                key={index}
                class={`bar ${bar.status}`}
                title={describeBar(bar)}
                style={{
                  left: percent(bar.start, span),
                  width: percent(bar.end - bar.start, span),
                  ...stageColour(indexes.get(bar.stage)),
                }}
              />
            ))}
          </div>
        </div>
      ))}
      <div class="lane" aria-hidden="true">
        <span />
        <div class="axis quiet">
          <span>0</span>
          <span>{duration(span / 2)}</span>
          <span>{duration(span)}</span>
        </div>
      </div>
    </div>
  );
}

function describeLane(bars: readonly Bar[], span: number): string {
  const tasks = bars.reduce((total, bar) => total + bar.tasks, 0);
  const busy = bars.reduce((total, bar) => total + bar.end - bar.start, 0);
  return `Tasks: ${count(tasks)}. Busy for ${duration(busy)} of ${duration(span)}.`;
}

function describeBar({ stage, partition, tasks, status, speculative, start, end, records }: Bar): string {
  const what = tasks > 1 ? `${count(tasks)} tasks` : `partition ${partition}${speculative ? ' (second copy)' : ''}`;
  const rows = status === 'succeeded' ? `, rows in: ${count(records)}` : '';
  return `Stage ${stage}, ${what}: ${status}, ${duration(end - start)}${rows}`;
}
