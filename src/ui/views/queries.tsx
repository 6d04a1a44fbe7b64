import type { VNode } from 'preact';
import { count, duration, plural, shortSite, size } from '../format.js';
import type { QuerySummary } from '../queries.js';
import type { Choice } from '../snapshot.js';
import { Place, StatusSign } from './marks.js';

const SIGNS = { running: 'running', ended: 'succeeded', stopped: 'cancelled', failed: 'failed' } as const;

interface Props {
  readonly query: QuerySummary;
  /** Whether one of its jobs is on show, and whether one could be. */
  readonly shown: boolean;
  readonly hasJobs: boolean;
  choose(choice: Choice): void;
}

export function Query({ query, shown, hasJobs, choose }: Props): VNode {
  const { status, lag, watermark, behind, lateRows, inputRows, history } = query;
  const [day, time] = watermark === undefined ? [] : new Date(watermark).toISOString().split(/[T.]/);
  const gap = behind === undefined ? '' : `, ${duration(Math.abs(behind))} ${behind < 0 ? 'ahead' : 'ago'}`;
  const batches = `${count(query.batches)} ${query.batches === 1 ? 'batch' : 'batches'}`;
  return (
    <section class="panel query" aria-label={`Query ${query.id}`}>
      <header>
        <h2>
          <StatusSign status={SIGNS[status]} label={status} /> Query {query.id}: {query.name}{' '}
          {!query.name.endsWith(shortSite(query.site)) && <Place site={query.site} />}
        </h2>
        <span class="quiet">
          {status}, {batches}
          {query.batches > 0 && `, the last in ${duration(query.batchDuration)}`}{' '}
          <button type="button" aria-pressed={shown} disabled={!hasJobs} onClick={() => choose(`query-${query.id}`)}>
            Slowest recent job
          </button>
        </span>
      </header>
      {query.error && <p class="failures error">{query.error}</p>}
      <dl class="gauges">
        <Gauge
          name="Rate"
          value={status === 'running' ? `${rate(query.rowsPerSecond)}/s` : '–'}
          note={`${plural(inputRows, 'row')} in all`}
          series={history.map((sample) => sample.rowsPerSecond)}
        />
        <Gauge
          name="Lag"
          value={lag === undefined ? 'unknown' : count(lag)}
          note={lag === undefined ? 'the source cannot tell' : 'rows waiting'}
          series={history.map((sample) => sample.lag ?? 0)}
        />
        <Gauge
          name="State"
          value={size(query.stateBytes)}
          note={plural(query.stateKeys, 'key')}
          series={history.map((sample) => sample.stateBytes)}
        />
        <Gauge name="Watermark" value={time ?? '–'} note={day ? `${day} UTC${gap}` : 'none'} />
        <Gauge
          name="Late rows"
          value={count(lateRows)}
          note={lateRows > 0 ? 'left out of the results' : 'none left out'}
          warns={lateRows > 0}
        />
      </dl>
    </section>
  );
}

function rate(perSecond: number): string {
  return perSecond < 10 ? String(Number(perSecond.toFixed(1))) : count(Math.round(perSecond));
}

interface GaugeProps {
  readonly name: string;
  readonly value: string;
  readonly note: string;
  readonly series?: readonly number[];
  readonly warns?: boolean;
}

function Gauge({ name, value, note, series = [], warns }: GaugeProps): VNode {
  const peak = Math.max(1, ...series);
  const points = series.map((each, index) => `L${index} ${100 - (96 * each) / peak}`);
  return (
    <div>
      <dt>{name}</dt>
      <dd class={warns ? 'figure warning' : 'figure'}>{value}</dd>
      <dd class="quiet">{note}</dd>
      {series.length > 1 && (
        <dd>
          <svg viewBox={`0 0 ${series.length - 1} 100`} preserveAspectRatio="none" aria-hidden="true">
            <path d={`M0 100${points.join('')}V100z`} />
          </svg>
        </dd>
      )}
    </div>
  );
}
