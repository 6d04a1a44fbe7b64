import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Explorer } from '../explorer.js';
import { WINDOWS } from '../live/traffic.js';
import source from '../live/traffic.ts?raw';
import { useTraffic } from '../live/use-traffic.js';
import type { Heading } from '../query/result.js';
import { numberText } from '../text/numbers.js';
import { ChartView } from './chart.js';
import { CodeView } from './code-view.js';
import { Select } from './controls.js';
import { NoticeView } from './notices.js';
import { plotOf } from './plot.js';
import { ResultTable } from './result-panel.js';

const RATES = { 500: '500', 5000: '5,000', 25000: '25,000' };
const COUNT = { mark: '.', grouped: true } as const;
const HEADINGS: readonly Heading[] = [
  { name: 'window end', style: COUNT, isKey: true },
  { name: 'page', style: COUNT, isKey: true },
  { name: 'requests', style: COUNT, isKey: false },
  { name: 'users', style: COUNT, isKey: false },
  { name: 'failed', style: COUNT, isKey: false },
  { name: 'p95 ms', style: { mark: '.', rounding: 'mean', decimals: 1 }, isKey: false },
];
const CHARTS = { requests: 'Requests', 'p95 ms': '95th percentile of response time, ms' };

const clock = (time: Date | undefined): string => time?.toTimeString().slice(0, 8) ?? '–';

export function LiveTab({ explorer }: { readonly explorer: Explorer }): VNode {
  const [rate, setRate] = useState('5000');
  const [kind, setKind] = useState<keyof typeof WINDOWS>('Each second');
  const [running, setRunning] = useState(true);
  const { windows, progress, problem } = useTraffic(Number(rate), kind, running);
  const { plots, newestFirst } = useMemo(() => {
    const rows = windows.map((each) => ({
      ...each,
      'window end': clock(each.end),
      page: each.key,
      'p95 ms': each.p95,
    }));
    const charted = HEADINGS.filter(({ name }) => name in CHARTS);
    return {
      plots: charted.flatMap(
        (measure) => plotOf({ headings: HEADINGS, rows, sequential: true, cut: false }, measure) ?? [],
      ),
      newestFirst: rows.toSorted((a, b) => Number(b.end) - Number(a.end)),
    };
  }, [windows]);
  const count = (value: number | undefined) => (value === undefined ? '–' : numberText(Math.round(value), COUNT));
  const figures = {
    'Requests read': count(progress?.inputRows),
    'Last batch, ms': count(progress?.batchDuration),
    Watermark: clock(progress?.watermark),
    'Late rows': count(progress?.lateRows),
  };
  return (
    <main class="live">
      <section class="panel settings" aria-label="Stream">
        <Select<keyof typeof WINDOWS>
          labelled
          label="Windows"
          value={kind}
          choices={Object.keys(WINDOWS) as (keyof typeof WINDOWS)[]}
          onChange={setKind}
        />
        <Select<string> labelled label="Requests a second" value={rate} choices={RATES} onChange={setRate} />
        <button type="button" onClick={() => setRunning(!running)}>
          {running ? 'Stop' : 'Start again'}
        </button>
        <p class="quiet">A made-up web server's log, which arrives out of order.</p>
        <dl class="tiles">
          {Object.entries(figures).map(([name, figure]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{figure}</dd>
            </div>
          ))}
        </dl>
      </section>
      {problem && <NoticeView explorer={explorer} notice={problem} />}
      <section class="panel body charts" aria-label="Charts">
        {windows.length === 0 ? (
          <p class="nothing">
            {running && !problem ? 'Waiting for the first window to close…' : 'No window has closed.'}
          </p>
        ) : (
          plots.map((plot) => (
            <figure key={plot.measure.name}>
              <figcaption>
                <strong>{CHARTS[plot.measure.name as keyof typeof CHARTS]}</strong>
              </figcaption>
              <ChartView plot={plot} />
            </figure>
          ))
        )}
      </section>
      <section class="panel body" aria-label="The query and its windows">
        <CodeView code={source.slice(source.indexOf('export const'))} />
        <div class="listing" data-wide>
          <ResultTable label="Table of windows" result={{ headings: HEADINGS, rows: newestFirst }} />
        </div>
      </section>
    </main>
  );
}
