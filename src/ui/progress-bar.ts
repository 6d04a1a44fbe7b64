import { count, duration, shortSite, size } from './format.js';
import type { ObservedJob } from './observed.js';
import { summarise } from './snapshot.js';

const BAR_CELLS = 20;

/** One line about the oldest of the running jobs, of at most `columns` characters. */
export function progressLine(jobs: readonly ObservedJob[], columns: number, now: number): string {
  const [first] = jobs;
  const job = summarise(first, now);
  const stages = first.stages.filter((stage) => !stage.skipped);
  const finished = stages.filter((stage) => stage.status === 'succeeded').length;
  const cells = columns < 60 ? BAR_CELLS / 2 : BAR_CELLS;
  const filled = Math.floor((cells * job.completedTasks) / Math.max(1, job.tasks, job.completedTasks));
  const parts = [
    `${'█'.repeat(filled)}${'░'.repeat(cells - filled)}`,
    job.tasks === 0 ? 'planning' : `${count(job.completedTasks)}/${count(job.tasks)} tasks`,
    stages.length > 1 && `stage ${Math.min(finished + 1, stages.length)}/${stages.length}`,
    duration(job.duration),
    job.site ? `${job.name} at ${shortSite(job.site)}` : job.name,
    job.spillBytes > 0 && `${size(job.spillBytes)} spilled`,
    jobs.length > 1 && `+${jobs.length - 1} more`,
  ];
  // A file's name could hold control characters, which a terminal would obey.
  const characters = [
    ...parts
      .filter(Boolean)
      .join('  ')
      .replace(/\p{Cc}/gu, '?'),
  ];
  return characters.length > columns ? `${characters.slice(0, columns - 1).join('')}…` : characters.join('');
}
