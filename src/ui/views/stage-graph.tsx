import type { VNode } from 'preact';
import { count, plural, size } from '../format.js';
import type { StageSummary } from '../snapshot.js';
import { CARD, layOut } from '../stage-layout.js';
import { Meter, Place, percent, Scroller, stageColour } from './marks.js';

export function StageGraph({ stages }: { readonly stages: readonly StageSummary[] }): VNode {
  const { places, width, height } = layOut(stages);
  const edges = stages.flatMap((stage) =>
    stage.parents.flatMap((parent) => {
      const [from, to] = [places.get(parent), places.get(stage.id)];
      if (!from || !to) return [];
      const [x1, y1, x2, y2] = [from.x + CARD.width, from.y + CARD.height / 2, to.x - 1, to.y + CARD.height / 2];
      const bend = Math.max(x1, x2 - CARD.gap);
      const middle = (bend + x2) / 2;
      const line = `M${x1} ${y1}H${bend}C${middle} ${y1} ${middle} ${y2} ${x2 - 6} ${y2}H${x2}`;
      return <path key={`${parent}:${stage.id}`} d={`${line}m-5 -4l5 4l-5 4`} />;
    }),
  );
  return (
    <Scroller label="Stage graph">
      <div class="graph" style={{ minWidth: `${width * 0.8}px`, maxWidth: `${width * 1.2}px`, height: `${height}px` }}>
        <svg viewBox={`0 0 ${width} ${height}`} preserveAspectRatio="none" aria-hidden="true">
          {edges}
        </svg>
        {stages.map((stage) => {
          const { x = 0, y = 0 } = places.get(stage.id) ?? {};
          const across = { left: percent(x, width), width: percent(CARD.width, width) };
          return (
            <StageCard key={stage.id} stage={stage} box={{ ...across, top: `${y}px`, height: `${CARD.height}px` }} />
          );
        })}
      </div>
    </Scroller>
  );
}

function StageCard({ stage, box }: { readonly stage: StageSummary; readonly box: Record<string, string> }): VNode {
  const reads = stage.parents.length > 0 ? `, after ${stage.parents.join(' and ')}` : '';
  return (
    <article
      class={`stage ${stage.skipped ? 'skipped' : stage.status}`}
      style={{ ...box, ...stageColour(stage.index) }}
      aria-label={`Stage ${stage.id}${reads}`}
    >
      <header>
        <strong>Stage {stage.id}</strong>
        <Place site={stage.site} />
      </header>
      <p class="operators" title={stage.name}>
        {stage.name}
      </p>
      <Meter done={stage.completedTasks} of={stage.tasks} />
      <footer>
        <span class="quiet">{stateOf(stage)}</span>
        {stage.spillBytes > 0 ? (
          <span class="tag warning">spilled {size(stage.spillBytes)}</span>
        ) : (
          stage.cacheReadRecords > 0 && <span class="tag good">from cache</span>
        )}
      </footer>
    </article>
  );
}

function stateOf({ skipped, started, status, tasks, completedTasks }: StageSummary): string {
  if (skipped) return 'skipped: output reused';
  if (!started) return status === 'running' ? 'waiting' : 'not run';
  const progress = `${count(completedTasks)} of ${plural(tasks, 'task')}`;
  return status === 'failed' || status === 'cancelled' ? `${status} at ${progress}` : progress;
}
